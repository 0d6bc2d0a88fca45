// Groups and files.

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <system_error>

#include "io/result/hdf5_storage.hpp"

namespace epifront::hdf5 {
namespace {

constexpr std::string_view signature = "\x89HDF\r\n\x1a\n";

Shape shape_of(const Axes& axes) {
  Shape shape;
  for (const Dataset& axis : axes) shape.push_back(axis.shape().at(0));
  return shape;
}

Dataset attached(Dataset dataset, const Axes& axes) {
  dataset.attach(axes);
  return dataset;
}

Dataset as_axis(Dataset dataset, const std::string& name) {
  dataset.make_axis(name);
  return dataset;
}

Handle link_properties() {
  Handle properties(H5Pcreate(H5P_LINK_CREATE));
  H5Pset_char_encoding(properties, H5T_CSET_UTF8);
  return properties;
}

Handle access_properties(File::Access access) {
  silence();
  Handle properties(H5Pcreate(H5P_FILE_ACCESS));
  // Writers have their own lock. HDF5's would keep readers from a run that is going on.
  H5Pset_file_locking(properties, false, true);
  if (access == File::Access::read) return properties;
  // Later formats mark a file as open, and it stays unreadable after a kill.
  H5Pset_libver_bounds(properties, H5F_LIBVER_V18, H5F_LIBVER_V18);
  H5Pset_fclose_degree(properties, H5F_CLOSE_STRONG);
  // Without caches, values go from the caller's memory straight to the file.
  H5Pset_cache(properties, 0, 0, 0, 1);
  H5Pset_sieve_buf_size(properties, 0);
  return properties;
}

std::string why_unreadable(const std::filesystem::path& path) {
  std::error_code ignored;
  if (access(path.c_str(), R_OK) != 0) {
    return "cannot read the file: " + std::generic_category().message(errno);
  }
  if (std::filesystem::is_directory(path, ignored)) return "this is a folder, not a result";
  if (!has_signature(path)) return "not an epifront result: this is not an HDF5 file";
  return "the file is truncated or damaged";
}

}  // namespace

Group Group::add_group(const std::string& name) const {
  storage()->reserve(0);
  const Handle properties = creation_properties(H5P_GROUP_CREATE);
  return {storage(), storage()->own(H5Gcreate2(id(), name.c_str(), link_properties(), properties,
                                               H5P_DEFAULT))};
}

Dataset Group::create_dataset(const std::string& name, std::int64_t type, const Handle& space,
                              const Handle& properties) const {
  return {storage(), storage()->own(H5Dcreate2(id(), name.c_str(), type, space, link_properties(),
                                               properties, H5P_DEFAULT))};
}

Dataset Group::add(const std::string& name, std::int64_t type, const Shape& shape,
                   const void* values, std::size_t count) const {
  if (count != element_count(shape)) throw std::logic_error(name + " does not fit its axes");
  storage()->reserve(count * H5Tget_size(type));
  Dataset dataset =
      create_dataset(name, type, make_space(shape), creation_properties(H5P_DATASET_CREATE));
  if (count == 0) return dataset;
  storage()->check(H5Dwrite(dataset.id(), type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
  return dataset;
}

Dataset Group::add_strings(const std::string& name, const Shape& shape,
                           const std::vector<std::string>& values) const {
  std::size_t longest = 0;
  for (const std::string& value : values) longest = std::max(longest, value.size());
  const Handle type = string_type(longest);
  const std::size_t width = H5Tget_size(type);
  std::string bytes;
  for (const std::string& value : values) bytes.append(value).append(width - value.size(), '\0');
  return add(name, type, shape, bytes.data(), values.size());
}

Dataset Group::add_list(const std::string& name, std::span<const double> values) const {
  return add(name, H5T_NATIVE_DOUBLE, {values.size()}, values.data(), values.size());
}

Dataset Group::add_list(const std::string& name, const std::vector<std::string>& values) const {
  return add_strings(name, {values.size()}, values);
}

Dataset Group::add_axis(const std::string& name, std::span<const double> values) const {
  return as_axis(add_list(name, values), name);
}

Dataset Group::add_axis(const std::string& name, const std::vector<std::string>& labels) const {
  return as_axis(add_list(name, labels), name);
}

Dataset Group::add_index_axis(const std::string& name, std::size_t count) const {
  std::vector<std::int64_t> indices(count);
  std::iota(indices.begin(), indices.end(), 0);
  return as_axis(add(name, H5T_NATIVE_INT64, {count}, indices.data(), count), name);
}

Dataset Group::add_numbers(const std::string& name, const Axes& axes,
                           std::span<const double> values) const {
  return attached(add(name, H5T_NATIVE_DOUBLE, shape_of(axes), values.data(), values.size()), axes);
}

Dataset Group::add_integers(const std::string& name, const Axes& axes,
                            std::span<const std::int64_t> values) const {
  return attached(add(name, H5T_NATIVE_INT64, shape_of(axes), values.data(), values.size()), axes);
}

Dataset Group::add_texts(const std::string& name, const Axes& axes,
                         const std::vector<std::string>& values) const {
  return attached(add_strings(name, shape_of(axes), values), axes);
}

Dataset Group::add_blank(const std::string& name, const Axes& axes) const {
  const Shape shape = shape_of(axes);
  storage()->reserve(element_count(shape) * sizeof(double));
  const Handle properties = creation_properties(H5P_DATASET_CREATE);
  const double blank = std::numeric_limits<double>::quiet_NaN();
  H5Pset_fill_value(properties, H5T_NATIVE_DOUBLE, &blank);
  H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY);
  return attached(create_dataset(name, H5T_NATIVE_DOUBLE, make_space(shape), properties), axes);
}

Dataset Group::add_growing(const std::string& name, const Shape& largest,
                           const Shape& chunk) const {
  storage()->reserve(0);
  const auto rank = static_cast<int>(largest.size());
  std::vector<hsize_t> empty = extents(largest);
  empty.at(0) = 0;
  const Handle space(H5Screate_simple(rank, empty.data(), extents(largest).data()));
  const Handle properties = creation_properties(H5P_DATASET_CREATE);
  H5Pset_chunk(properties, rank, extents(chunk).data());
  // With a fill value, HDF5 would copy every chunk before writing it.
  H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER);
  Dataset dataset = create_dataset(name, H5T_NATIVE_DOUBLE, space, properties);
  dataset.chunk_bytes_ = element_count(chunk) * sizeof(double);
  return dataset;
}

bool Group::contains(const std::string& name) const {
  return !name.empty() && H5Lexists(id(), name.c_str(), H5P_DEFAULT) > 0;
}

Group Group::group(const std::string& path) const {
  return {storage(), storage()->own(H5Gopen2(id(), path.c_str(), H5P_DEFAULT))};
}

Dataset Group::dataset(const std::string& path) const {
  return {storage(), storage()->own(H5Dopen2(id(), path.c_str(), H5P_DEFAULT))};
}

std::vector<std::string> Group::member_names(int type) const {
  std::vector<std::string> names;
  if (H5Literate(id(), H5_INDEX_CRT_ORDER, H5_ITER_INC, nullptr, collect_hard_link, &names) < 0) {
    names.clear();  // Another program has rewritten the file without the order.
    storage()->check(
        H5Literate(id(), H5_INDEX_NAME, H5_ITER_INC, nullptr, collect_hard_link, &names));
  }
  std::erase_if(names, [&](const std::string& name) {
    return H5Iget_type(storage()->own(H5Oopen(id(), name.c_str(), H5P_DEFAULT))) != type;
  });
  return names;
}

std::vector<std::string> Group::group_names() const {
  return member_names(H5I_GROUP);
}

std::vector<std::string> Group::dataset_names() const {
  return member_names(H5I_DATASET);
}

File File::create(const std::filesystem::path& path, const std::filesystem::path& shown) {
  const Handle access = access_properties(Access::write);
  Descriptor descriptor(::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  if (descriptor.get() < 0) throw WriteError(cannot_write(shown, errno));
  Handle file(H5Fcreate(path.c_str(), H5F_ACC_TRUNC, creation_properties(H5P_FILE_CREATE), access));
  const auto storage = std::make_shared<Storage>(std::move(file), std::move(descriptor), shown);
  storage->check(storage->id());
  return {storage, storage->own(H5Gopen2(storage->id(), "/", H5P_DEFAULT))};
}

File File::open(const std::filesystem::path& path, Access access) {
  if (!has_signature(path)) throw InputError(Origin{path.string()}, why_unreadable(path));
  const bool writes = access == Access::write;
  Descriptor descriptor(writes ? ::open(path.c_str(), O_RDWR | O_CLOEXEC) : -1);
  if (writes && descriptor.get() < 0) throw InputError(cannot_write(path, errno));
  const Handle properties = access_properties(access);
  Handle file(H5Fopen(path.c_str(), writes ? H5F_ACC_RDWR : H5F_ACC_RDONLY, properties));
  if (file < 0) throw InputError(Origin{path.string()}, why_unreadable(path));
  const auto storage = std::make_shared<Storage>(std::move(file), std::move(descriptor), path);
  return {storage, storage->own(H5Gopen2(storage->id(), "/", H5P_DEFAULT))};
}

void File::flush() const {
  storage()->flush();
}

void File::synchronize() const {
  storage()->synchronize();
}

void File::close() const {
  storage()->close();
}

bool has_signature(const std::filesystem::path& path) {
  return first_bytes(path, signature.size()) == signature;
}

}  // namespace epifront::hdf5
