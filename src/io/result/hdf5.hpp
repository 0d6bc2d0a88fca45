#pragma once

/// The part of HDF5 that epifront uses. What it writes is also netCDF-4: every dimension has a
/// scale, strings have a fixed length and attributes are scalars.
///
/// Objects are cheap handles that may be copied. HDF5 prints nothing: trouble with a file that is
/// being read is an InputError, and with one that is being written a WriteError.

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace epifront::hdf5 {

using Shape = std::vector<std::size_t>;

std::size_t element_count(const Shape& shape);

class Storage;
class Handle;

/// A group or a dataset, with its attributes.
class Object {
 public:
  /// An empty text is left out.
  void set_text(const std::string& name, const std::string& value) const;
  void set_number(const std::string& name, double value) const;
  void set_integer(const std::string& name, std::int64_t value) const;

  /// Nothing if the attribute is missing or of another kind.
  std::optional<std::string> text(const std::string& name) const;
  std::optional<double> number(const std::string& name) const;
  std::vector<std::string> attribute_names() const;

 protected:
  Object(std::shared_ptr<Storage> storage, Handle handle);
  const std::shared_ptr<Storage>& storage() const { return storage_; }
  std::int64_t id() const;

 private:
  void set_attribute(const std::string& name, std::int64_t type, const void* value) const;
  std::optional<Handle> scalar_attribute(const std::string& name) const;

  std::shared_ptr<Storage> storage_;
  std::shared_ptr<const Handle> handle_;
};

class Dataset;
/// The dimension scale of each dimension, slowest first. None makes a scalar.
using Axes = std::vector<Dataset>;

class Dataset : public Object {
 public:
  Shape shape() const;
  bool holds_text() const;
  std::vector<double> numbers() const;
  std::vector<std::string> texts() const;

  /// Reads or writes the block of `count` values from `start`, in each dimension. A growing dataset
  /// grows to end with the block that is written.
  void read(const Shape& start, const Shape& count, std::span<double> values) const;
  void write(const Shape& start, const Shape& count, std::span<const double> values) const;

  void make_axis(const std::string& name) const;
  void attach(const Axes& axes) const;
  /// None unless every dimension has one. An axis is its own.
  Axes axes() const;
  /// Empty unless this is an axis.
  std::string axis_name() const;

 private:
  friend class Group;
  using Object::Object;

  std::size_t chunk_bytes_ = 0;  ///< A write to a growing dataset may claim this much of the disk.
};

class Group : public Object {
 public:
  Group add_group(const std::string& name) const;

  /// An axis serves the datasets of its own group and of the groups inside it.
  Dataset add_axis(const std::string& name, std::span<const double> values) const;
  Dataset add_axis(const std::string& name, const std::vector<std::string>& labels) const;
  /// The integers 0, 1, ... `count` - 1.
  Dataset add_index_axis(const std::string& name, std::size_t count) const;

  Dataset add_numbers(const std::string& name, const Axes& axes,
                      std::span<const double> values) const;
  Dataset add_integers(const std::string& name, const Axes& axes,
                       std::span<const std::int64_t> values) const;
  Dataset add_texts(const std::string& name, const Axes& axes,
                    const std::vector<std::string>& values) const;
  /// Numbers that are NaN until they are written. Their place in the file is fixed at once, so a
  /// kill during a later write cannot harm the file's structure.
  Dataset add_blank(const std::string& name, const Axes& axes) const;
  /// Numbers that start with no rows and may grow up to `largest`, without axes as yet.
  Dataset add_growing(const std::string& name, const Shape& largest, const Shape& chunk) const;
  /// A list without an axis, for files that need not be netCDF.
  Dataset add_list(const std::string& name, std::span<const double> values) const;
  Dataset add_list(const std::string& name, const std::vector<std::string>& values) const;

  /// `name` is that of a direct member.
  bool contains(const std::string& name) const;
  Group group(const std::string& path) const;
  Dataset dataset(const std::string& path) const;
  /// In the order of their creation.
  std::vector<std::string> group_names() const;
  std::vector<std::string> dataset_names() const;

 protected:
  using Object::Object;

 private:
  Dataset add(const std::string& name, std::int64_t type, const Shape& shape, const void* values,
              std::size_t count) const;
  Dataset create_dataset(const std::string& name, std::int64_t type, const Handle& space,
                         const Handle& properties) const;
  Dataset add_strings(const std::string& name, const Shape& shape,
                      const std::vector<std::string>& values) const;
  std::vector<std::string> member_names(int type) const;
};

/// A file and its root group. It stays open until `close`, or until its last object has gone.
class File : public Group {
 public:
  enum class Access { read, write };

  /// The file must not exist. Messages call it `shown`.
  static File create(const std::filesystem::path& path, const std::filesystem::path& shown);
  /// Throws an InputError that says whether the file is missing, foreign or cut short.
  static File open(const std::filesystem::path& path, Access access = Access::read);

  /// After this, the file survives a kill.
  void flush() const;
  /// After this, it also survives a power cut.
  void synchronize() const;
  /// Reports what a destructor could not. The file's objects may no longer be used.
  void close() const;

 private:
  using Group::Group;
};

/// Whether the file starts as HDF5 files do. It may still be damaged.
bool has_signature(const std::filesystem::path& path);

}  // namespace epifront::hdf5
