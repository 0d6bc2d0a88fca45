#pragma once

/// Replacing and locking files, such that a kill at any moment loses nothing.

#include <cstdio>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "epifront/error.hpp"

namespace epifront {

/// The work was sound, but its file could not be written.
class WriteError : public ComputationError {
 public:
  using ComputationError::ComputationError;
};

/// `path` with more text at the end of its name.
std::filesystem::path with_suffix(const std::filesystem::path& path, std::string_view suffix);

/// The name under which a file is written before it takes the place of `path`.
std::filesystem::path draft_of(const std::filesystem::path& path);

/// "cannot write PATH: " and the system's words for the error number.
std::string cannot_write(const std::filesystem::path& path, int error_number);

/// Removes a file if it is there and can be removed.
void discard(const std::filesystem::path& path) noexcept;

/// Renames in one step, or throws WriteError.
void move_file(const std::filesystem::path& from, const std::filesystem::path& to);

/// Writes the draft of `path`, or throws WriteError and leaves none.
void write_draft(const std::filesystem::path& path, const std::function<void(std::FILE*)>& write);

/// Replaces a file by a whole text, or throws WriteError and leaves it as it was.
void replace_file(const std::filesystem::path& path, std::string_view text);

/// Up to `count` bytes from the start of a regular file; nothing from anything else.
std::string first_bytes(const std::filesystem::path& path, std::size_t count);

/// An open file descriptor, or a negative number.
class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept;
  Descriptor& operator=(Descriptor&& other) noexcept;
  ~Descriptor();

  int get() const { return number_; }

 private:
  int number_;
};

/// Holds `PATH.lock` while it lives. The system releases the lock of a process that is killed.
class FileLock {
 public:
  /// Throws InputError if it is held already, or if the folder cannot be written.
  explicit FileLock(const std::filesystem::path& path);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

 private:
  std::filesystem::path lock_path_;
  Descriptor descriptor_;
};

}  // namespace epifront
