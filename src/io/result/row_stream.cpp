#include "io/result/row_stream.hpp"

#include <algorithm>

namespace epifront {
namespace {

/// Large enough to hide the cost of a write, and small enough to be masked inside the cache.
constexpr std::size_t piece_values = std::size_t{1} << 17;

std::size_t divide_up(std::size_t dividend, std::size_t divisor) {
  return (dividend + divisor - 1) / divisor;
}

/// At most `most`, and such that the last part, which takes a whole chunk, wastes little.
std::size_t even_part(std::size_t whole, std::size_t most) {
  return divide_up(whole, divide_up(whole, std::max<std::size_t>(most, 1)));
}

hdf5::Shape chunk_for(const hdf5::Shape& shape, std::size_t gathered_values) {
  const std::size_t row_size = hdf5::element_count(shape) / shape[0];
  hdf5::Shape chunk = shape;
  chunk[0] = even_part(shape[0], gathered_values / row_size);
  if (row_size > piece_values) chunk[1] = even_part(shape[1], piece_values / (row_size / shape[1]));
  return chunk;
}

}  // namespace

RowStream::RowStream(const hdf5::Group& group, const std::string& name, const hdf5::Shape& shape,
                     std::size_t gathered_values)
    : name_(name),
      shape_(shape),
      chunk_(chunk_for(shape, gathered_values)),
      dataset_(group.add_growing(name, shape_, chunk_)),
      row_size_(hdf5::element_count(shape_) / shape_[0]),
      chunk_size_(hdf5::element_count(chunk_)) {}

std::size_t RowStream::next_piece() const {
  return std::min(chunk_size_, row_size_ - written_ % row_size_);
}

void RowStream::append(std::span<const double> piece) {
  checksum_.add(piece);
  if (!gathers()) return write(piece);
  gathered_.insert(gathered_.end(), piece.begin(), piece.end());
  if ((written_ + gathered_.size()) % chunk_size_ == 0) drain();
}

void RowStream::copy_rows(const hdf5::Group& source, std::size_t rows) {
  const hdf5::Dataset earlier = source.dataset(name_);
  std::vector<double> values;
  for (std::size_t left = rows * row_size_; left > 0; left -= values.size()) {
    values.resize(gathers() ? std::min(chunk_size_, left) : next_piece());
    const auto [start, count] = next_block(values.size());
    earlier.read(start, count, values);
    const std::size_t piece = next_piece();
    for (std::size_t first = 0; first < values.size(); first += piece) {
      append(std::span(values).subspan(first, piece));
    }
  }
}

void RowStream::drain() {
  if (gathered_.empty()) return;
  write(gathered_);
  gathered_.clear();
}

std::pair<hdf5::Shape, hdf5::Shape> RowStream::next_block(std::size_t size) const {
  hdf5::Shape start(shape_.size());
  hdf5::Shape count = shape_;
  start[0] = written_ / row_size_;
  count[0] = divide_up(size, row_size_);
  if (size < row_size_) {
    const std::size_t line_size = row_size_ / shape_[1];
    start[1] = written_ % row_size_ / line_size;
    count[1] = size / line_size;
  }
  return {start, count};
}

void RowStream::write(std::span<const double> values) {
  const auto [start, count] = next_block(values.size());
  dataset_.write(start, count, values);
  written_ += values.size();
}

}  // namespace epifront
