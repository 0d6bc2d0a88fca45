#pragma once

#include <span>
#include <string>
#include <utility>
#include <vector>

#include "io/result/checksum.hpp"
#include "io/result/hdf5.hpp"

namespace epifront {

/// A dataset that grows by one row for each time. Short rows are gathered into a chunk in memory;
/// long ones go to the file piece by piece, without being copied.
class RowStream {
 public:
  /// `shape` is that of the finished dataset. It gathers no more than `gathered_values`.
  RowStream(const hdf5::Group& group, const std::string& name, const hdf5::Shape& shape,
            std::size_t gathered_values);

  const hdf5::Dataset& dataset() const { return dataset_; }
  const Checksum& checksum() const { return checksum_; }

  /// The length of the next piece, which for a short row is the whole row.
  std::size_t next_piece() const;
  void append(std::span<const double> piece);
  void append(double value) { append({&value, 1}); }
  /// Starts with the first rows of the dataset of the same name in another group.
  void copy_rows(const hdf5::Group& source, std::size_t rows);
  /// Writes the rows that have been gathered.
  void drain();

 private:
  bool gathers() const { return chunk_[0] > 1; }
  /// The start and the count of the next `size` values: whole rows, or a piece of one.
  std::pair<hdf5::Shape, hdf5::Shape> next_block(std::size_t size) const;
  void write(std::span<const double> values);

  std::string name_;
  hdf5::Shape shape_;
  hdf5::Shape chunk_;
  hdf5::Dataset dataset_;
  std::size_t row_size_;
  std::size_t chunk_size_;
  std::size_t written_ = 0;
  std::vector<double> gathered_;
  Checksum checksum_;
};

}  // namespace epifront
