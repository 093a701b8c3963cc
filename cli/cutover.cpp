#include "cutover.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include "base/fail.hpp"
#include "base/process.hpp"
#include "base/text.hpp"
#include "signals.hpp"

namespace nvmeext::cli {
namespace {

/// Returns what it printed. That goes to a file, for a daemon that it starts would keep a pipe open.
std::string run_command(const std::string& command) {
  const File output(memfd_create("cutover", MFD_CLOEXEC), "the output of the cut-over command");
  Process shell({"sh", "-c", "exec 2>&1\n" + command}, output.fd());
  for (; !shell.has_ended(); usleep(1000)) {
    if (interrupt_requested()) {
      fail(ErrorKind::interrupted, "interrupted");
    }
  }
  std::vector<std::uint8_t> end(8192);
  const auto size = static_cast<std::uint64_t>(output.status().st_size);
  end.resize(output.read_at(size - std::min<std::uint64_t>(size, end.size()), end));
  std::string said(trim(text_of(end)));
  try {
    shell.finish();
  } catch (const Error&) {
    fail(ErrorKind::io, "the cut-over command failed, and the writers that it stopped are not restarted{}",
         quote_output(said));
  }
  return said;
}

}  // namespace

void attach_cutover(AnyOptions& options, const Arguments& arguments, Console& console) {
  if (arguments.has("standby")) {
    options.standby = pause_requested;
  }
  const auto command = arguments.text("cutover");
  if (!command) {
    return;
  }
  const bool stderr_is_json =
      arguments.text("progress") == "json" || (console.json() && console.is_stdout("/dev/stderr"));
  options.cutover = [command = *command, stderr_is_json, &console] {
    const std::string said = run_command(command);
    if (!said.empty() && !stderr_is_json) {
      for (const std::string_view line : split(said, '\n')) {
        console.note(line);
      }
    }
  };
}

}  // namespace nvmeext::cli
