#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "integrate/simulation.hpp"
#include "io/case/fingerprint.hpp"
#include "io/result/checksum.hpp"
#include "io/result/hdf5.hpp"

namespace epifront {

/// Replaces the checkpoint in one step, or throws WriteError and leaves the earlier one.
void write_checkpoint(const std::filesystem::path& path, const Fingerprint& fingerprint,
                      const std::function<void(const hdf5::File&)>& fill);

/// The refusal to resume with a case whose fingerprint has these changes.
std::string cannot_resume(const std::filesystem::path& result,
                          const std::vector<std::string>& changes);

/// Writes the checkpoint of a run.
/// `frames` is the checksum of what the partial result holds at this moment.
void save_checkpoint(const std::filesystem::path& path, Simulation& simulation,
                     const Fingerprint& fingerprint, const Checksum& frames);

/// A saved simulation. Whatever makes it unusable throws InputError.
class Checkpoint {
 public:
  explicit Checkpoint(const std::filesystem::path& path);

  const Fingerprint& fingerprint() const { return fingerprint_; }
  /// Whether the release and the instruction set, on which the last digits depend, are ours.
  bool has_same_arithmetic() const;
  bool matches(const Checksum& frames) const;
  /// A failure leaves the simulation unfit for use.
  void load(Simulation& simulation) const;

 private:
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  hdf5::File file_;
  Fingerprint fingerprint_;
};

}  // namespace epifront
