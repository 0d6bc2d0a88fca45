#include "io/result/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <system_error>
#include <utility>

namespace epifront {
namespace {

struct CloseStream {
  void operator()(std::FILE* stream) const { std::fclose(stream); }
};

bool is_at(const Descriptor& descriptor, const std::filesystem::path& path) {
  struct stat held {};
  struct stat named {};
  return fstat(descriptor.get(), &held) == 0 && stat(path.c_str(), &named) == 0 &&
         held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

}  // namespace

std::filesystem::path with_suffix(const std::filesystem::path& path, std::string_view suffix) {
  return std::filesystem::path(path) += suffix;
}

std::filesystem::path draft_of(const std::filesystem::path& path) {
  return path.parent_path() / fmt::format(".{}.draft", path.filename().string());
}

std::string cannot_write(const std::filesystem::path& path, int error_number) {
  return fmt::format("cannot write {}: {}", path.string(),
                     std::generic_category().message(error_number));
}

void discard(const std::filesystem::path& path) noexcept {
  unlink(path.c_str());
}

void move_file(const std::filesystem::path& from, const std::filesystem::path& to) {
  if (std::rename(from.c_str(), to.c_str()) != 0) throw WriteError(cannot_write(to, errno));
}

void write_draft(const std::filesystem::path& path, const std::function<void(std::FILE*)>& write) {
  const std::filesystem::path draft = draft_of(path);
  discard(draft);
  std::unique_ptr<std::FILE, CloseStream> stream(std::fopen(draft.c_str(), "wxe"));
  if (!stream) throw WriteError(cannot_write(path, errno));
  write(stream.get());
  if (std::ferror(stream.get()) == 0 && std::fclose(stream.release()) == 0) return;
  const int error_number = errno;
  discard(draft);
  throw WriteError(cannot_write(path, error_number));
}

void replace_file(const std::filesystem::path& path, std::string_view text) {
  write_draft(path, [&](std::FILE* stream) { std::fwrite(text.data(), 1, text.size(), stream); });
  move_file(draft_of(path), path);
}

std::string first_bytes(const std::filesystem::path& path, std::size_t count) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  const Descriptor descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string bytes(count, '\0');
  const ssize_t length = read(descriptor.get(), bytes.data(), count);
  bytes.resize(static_cast<std::size_t>(std::max<ssize_t>(length, 0)));
  return bytes;
}

Descriptor::Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
  std::swap(number_, other.number_);
  return *this;
}

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

FileLock::FileLock(const std::filesystem::path& path) : lock_path_(with_suffix(path, ".lock")) {
  // The last holder may remove the file between our opening and our locking it.
  do {
    descriptor_ = Descriptor(open(lock_path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666));
    if (descriptor_.get() < 0) throw InputError(cannot_write(path, errno));
    // Other errors mean that the file system has no locks, which must not stop all work there.
    if (flock(descriptor_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      throw InputError(fmt::format(
          "another run is writing {}; wait for it, or choose another output", path.string()));
    }
  } while (!is_at(descriptor_, lock_path_));
}

FileLock::~FileLock() {
  // Ours are empty.
  if (lseek(descriptor_.get(), 0, SEEK_END) == 0) discard(lock_path_);
}

}  // namespace epifront
