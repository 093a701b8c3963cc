#include "operations/outcome.hpp"

#include "allocation/map_files.hpp"
#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "copy/describe.hpp"

namespace nvmeext {

bool announce(const Plan& plan, const WriteOptions& options, Monitor& monitor) {
  monitor.tick(true);
  if (options.on_plan) {
    const Stopwatch question;
    options.on_plan(plan);
    monitor.clock.leave_out(question);
  }
  if (plan.overwrites && !options.overwrite && !options.dry_run) {
    fail(ErrorKind::refused, "this would overwrite {}, and the option 'overwrite' is not set",
         describe(plan.destination.value()));
  }
  monitor.tick(true);
  return !options.dry_run;
}

void check_source_unchanged(const Source& source, bool live) {
  if (const std::string part = live ? "" : source.watch().changed(); !part.empty()) {
    fail(ErrorKind::io, "{} was changed while it was read{} (--live accepts that)", source.name(),
         base_name(part) == base_name(source.name()) ? "" : ", through " + part);
  }
}

void write_salvage_map(const Reader& reader, const std::vector<Range>& done, const WriteOptions& options) {
  if (options.salvage_map.empty()) {
    return;
  }
  const std::uint64_t size =
      reader.source().original().traits().info.size_bytes.value_or(done.empty() ? 0 : done.back().end);
  const std::vector<Range> untried = complement(done, {0, size});
  std::map<std::uint64_t, std::pair<Range, char>> marks;
  for (const Range range : untried) {
    marks[range.begin] = {range, '?'};
  }
  for (const Range range : without(reader.unreadable(), untried)) {
    marks[range.begin] = {range, '-'};
  }
  DdrescueWriter writer(size, '-', '+');
  std::string text = writer.start(untried.empty());
  for (const auto& [begin, mark] : marks) {
    text += writer.add(mark.first, mark.second);
  }
  replace_file(options.salvage_map, text + writer.finish());
}

void keep_salvage_map(const Reader& reader, const std::vector<Range>& done, const WriteOptions& options,
                      Monitor& monitor) {
  try {
    write_salvage_map(reader, done, options);
  } catch (const Error& error) {
    monitor.warn(error.what());
  }
}

void rethrow_midway(const std::string& state, Monitor& monitor) {
  monitor.deliver_warnings();
  try {
    throw;
  } catch (const DifferenceError&) {
    throw;
  } catch (const Error& error) {
    // A signal to the process group also ends a pipe's other side, or our qemu-nbd.
    if (error.kind() == ErrorKind::interrupted || !monitor.poll(true)) {
      fail(ErrorKind::interrupted, "interrupted; {}", state);
    }
    throw Error(error.kind() == ErrorKind::damaged ? error.kind() : ErrorKind::io,
                fmt::format("{}; {}", error.what(), state), error.errno_value(), error.status());
  }
}

}  // namespace nvmeext
