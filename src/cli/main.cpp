#include <csignal>
#include <new>

#include "cli/parser.hpp"

namespace epifront::cli {
namespace {

constexpr int signal_status = 128;

Status execute(std::vector<std::string> arguments) {
  const std::vector<Command> known = commands();
  auto parsed = parse_arguments(known, std::move(arguments));
  if (const auto* text = std::get_if<std::string>(&parsed)) {
    write_output(*text);
    return Status::done;
  }
  auto& request = std::get<Request>(parsed);
  Invocation invocation(std::move(request.operand), std::move(request.values));
  return request.command->execute(invocation);
}

int report(Status status, std::string_view message) {
  write_message("error", message);
  return static_cast<int>(status);
}

int exit_status(std::vector<std::string> arguments) {
  try {
    return static_cast<int>(execute(std::move(arguments)));
  } catch (const Interrupted& interruption) {
    write_message("interrupted", interruption.what());
    // Under MPI the signal may have reached only another process.
    return signal_status + (caught_signal() == 0 ? SIGTERM : caught_signal());
  } catch (const InputError& error) {
    return report(Status::bad_input, error.what());
  } catch (const std::bad_alloc&) {
    return report(Status::failed, "out of memory; try a coarser grid or a smaller case");
  } catch (const std::exception& error) {
    return report(Status::failed, error.what());
  }
}

}  // namespace
}  // namespace epifront::cli

int main(int count, char** words) {
  // A limit on file size then makes a write fail, as a full disk does, instead of killing us.
  std::signal(SIGXFSZ, SIG_IGN);
  return epifront::cli::exit_status({words + 1, words + count});
}
