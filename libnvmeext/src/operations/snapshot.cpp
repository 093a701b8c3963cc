#include <nvmeext/snapshot/snapshot.hpp>

#include <fcntl.h>
#include <unistd.h>

#include <ctime>
#include <filesystem>

#include <nvmeext/copy/copy.hpp>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "endpoint/replaced_file.hpp"
#include "endpoint/resolve.hpp"
#include "operations/cautions.hpp"
#include "operations/comparing.hpp"
#include "operations/guards.hpp"
#include "operations/outcome.hpp"
#include "operations/tracked_copy.hpp"
#include "snapshot/sources.hpp"
#include "snapshot/writer.hpp"

namespace nvmeext {
namespace {

Endpoint as_snapshot(Endpoint endpoint) {
  if (!endpoint.format.empty() && endpoint.format != "snapshot") {
    fail(ErrorKind::usage, "{} is to be read as a snapshot, not as {}", endpoint.name, endpoint.format);
  }
  endpoint.format = "snapshot";
  return endpoint;
}

/// Opens the parent's chain, checks that the source can be its child, and notes it in the header.
void adopt_parent(snapshots::Chain& parents, const std::string& parent, const std::string& file,
                  snapshots::Header& header, Monitor& monitor) {
  parents.open(parent, "", monitor);
  const snapshots::Layer& top = parents.layers().front();
  const EndpointInfo& then = top.header().source.info;
  const EndpointInfo& now = header.source.info;
  if (!snapshots::same_geometry(top.header().source, header.source)) {
    fail(ErrorKind::refused,
         "{} holds {} bytes in blocks of {} + {}, but {} has {} in blocks of {} + {}; take a full snapshot",
         parent, *then.size_bytes, then.block_size, then.metadata_size, now.name, *now.size_bytes,
         now.block_size, now.metadata_size);
  }
  if (parents.layers().size() == snapshots::most_chain_length) {
    fail(ErrorKind::refused, "the chain of {} has {} files, which is the limit; flatten it first", parent,
         snapshots::most_chain_length);
  }
  if (then.serial != now.serial || then.nsid != now.nsid) {
    monitor.warn(fmt::format("{} was taken of another drive or namespace, so it may save little", parent));
  }
  header.parent_id = top.id();
  header.parent_path = file.empty() ? base_name(real_path(parent))
                                    : std::filesystem::path(real_path(parent))
                                          .lexically_relative(parent_path(final_path(file)))
                                          .string();
}

unsigned compression_threads(const SnapshotOptions& options) {
  if (options.level < 0 || options.level > 19 || options.threads > 256) {
    fail(ErrorKind::usage, "the level goes from 0 to 19 and the threads up to 256, not {} and {}",
         options.level, options.threads);
  }
  return options.threads != 0 ? options.threads : std::min(processor_count(), 16U);
}

class SnapshotRounds : public RoundTarget {
 public:
  SnapshotRounds(Reading& reading, snapshots::Writer& writer, Stream& stream)
      : reading_(reading), writer_(writer), stream_(stream) {
    writer.begin_rounds();
    stream.flush();
    if (!S_ISREG(stream.file().status().st_mode)) {
      writer.wait_for_reader();
    }
  }

  void copy(const std::vector<Range>& ranges, bool paused) override {
    reading_.start_round(writer_, list_ranges(ranges), !paused)->run();
  }
  void finish() override { stream_.flush(); }
  bool compare_all() override { return false; }

 private:
  Reading& reading_;
  snapshots::Writer& writer_;
  Stream& stream_;
};

/// Unpacks all of a snapshot that is read from front to back.
void read_through(Source& source, Reading& reading) {
  Sink nowhere;
  reading.start("verify", nowhere)->run();
  MappedOnly nor_these;
  while (RangeStreamPtr ranges = source.next_round()) {
    reading.start_round(nor_these, std::move(ranges), true)->run();
  }
}

/// Reads one file of a chain from front to back, and unpacks every chunk.
void check_whole(File file, const ReadOptions& options, Monitor& monitor) {
  const auto source = snapshots::open_streamed_alone(std::move(file), monitor);
  source->promise_to_take_rounds();
  ReadOptions plain = options;
  plain.allocation = {};
  Reading reading(*source, layout_for(source->traits(), true), plain, false, monitor);
  read_through(*source, reading);
}

}  // namespace

Report snapshot(const Endpoint& source, const std::string& file, const SnapshotOptions& options) {
  const unsigned threads = compression_threads(options);
  check_tracking_options(options);
  if (options.fit) {
    fail(ErrorKind::usage, "a snapshot is fitted when it is restored");
  }
  Monitor monitor(options);
  const auto from = open_source(source, monitor);
  if (!from->traits().info.size_bytes) {
    fail(ErrorKind::usage,
         "a snapshot needs the source's size at the start, which a raw stream does not give");
  }
  File piped = is_stream({file}) ? open_stream({file}, Access::write) : File();
  if (!piped && !is_file({file})) {
    fail(ErrorKind::usage,
         "a snapshot goes to a file or a pipe, and {} is neither; 'nvmeext clone' copies to a drive", file);
  }
  if (!piped) {
    check_apart(from->traits(), path_footprint(file), file);
    check_file_destination(file);
  }
  const Traits target = piped ? stream_traits(piped) : new_file_traits(file, EndpointType::snapshot);
  snapshots::Header header{.source = from->traits(),
                           .created_unix_seconds = static_cast<std::uint64_t>(std::time(nullptr))};
  snapshots::Chain parents;
  if (!options.parent.empty()) {
    adopt_parent(parents, options.parent, piped ? "" : file, header, monitor);
  }
  for (Footprint& footprint : parents.footprints()) {
    header.source.also_reads.push_back(std::move(footprint));
  }
  check_destination_apart(header.source, target, options);
  ReplacedFile replaced(piped ? "" : file);
  const auto tracked = begin_tracking(*from, options, monitor);
  if (!tracked) {
    check_source_at_rest(*from, options.live, monitor);
  }
  check_salvage_options(header.source, target, options);
  warn_of_risks(*from, monitor);

  ReadOptions reading_options = options;
  reading_options.queue_depth = options.queue_depth != 0 ? options.queue_depth : std::max(16U, 2 * threads);
  Reading reading(*from, layout_for(from->traits(), true), reading_options, options.salvage, monitor, true);
  Plan plan = reading.plan();
  plan.destination = target.info;
  plan.overwrites = target.as_destination.holds_data;
  if (!announce(plan, options, monitor)) {
    return reading.report(plan, true);
  }
  std::optional<NewFile> made;
  std::uint64_t stored_bytes = 0;
  std::string state = piped ? "the stream has no end mark, so restore will not take it for complete"
                            : file + (target.as_destination.holds_data ? " is as it was" : " was not made");
  try {
    Stream stream(
        piped ? std::move(piped) : File::duplicate(made.emplace(file, options.salvage).file().fd(), file),
        monitor);
    snapshots::Writer writer(stream, header, tracked ? snapshots::rounds_version : snapshots::plain_version,
                             parents, options.level, threads, reading.tuning(), monitor);
    auto engine = reading.start("copy", writer);
    try {
      engine->run();
    } catch (const Error&) {
      stored_bytes = writer.stored_bytes();
      throw;
    }
    stored_bytes = from->size();
    reading.finish();
    engine.reset();
    if (tracked) {
      SnapshotRounds rounds(reading, writer, stream);
      tracked->run(rounds, reading.layout().granule);
    }
    check_source_unchanged(*from, accepts_changes(options));
    write_salvage_map(reading.reader(), {{0, from->size()}}, options);
    writer.finish();
    if (made) {
      replaced.release();
      made->publish(target.as_destination.holds_data);
    }
    Report report = reading.report(plan);
    report.snapshot_id = to_hex(writer.id());
    report.rounds = tracked ? std::optional(tracked->report()) : std::nullopt;
    return report;
  } catch (const Error&) {
    keep_salvage_map(reading.reader(), {{0, stored_bytes}}, options, monitor);
    if (made && !made->kept_at().empty()) {
      fsync(made->file().fd());
      state += fmt::format(
          "; what was rescued is in {}, from which 'nvmeext clone - DST --from snapshot --salvage' "
          "takes it on standard input",
          made->kept_at());
    }
    rethrow_midway(state, monitor);
  }
}

Report restore(const Endpoint& snapshot, const Endpoint& destination, const CloneOptions& options) {
  return clone(as_snapshot(snapshot), destination, options);
}

Report verify_snapshot(const Endpoint& snapshot, const std::optional<Endpoint>& destination,
                       const ReadOptions& options) {
  Monitor monitor(options);
  const auto source = open_source(as_snapshot(snapshot), monitor);
  for (const Footprint& layer : source->traits().also_reads) {
    check_whole(File::open(layer.file_path, O_RDONLY), options, monitor);
  }
  if (destination) {
    return verify_against(*source, *destination, options, monitor);
  }
  source->promise_to_take_rounds();
  Reading reading(*source, layout_for(source->traits(), true), options, false, monitor);
  if (source->traits().as_source.sequential) {
    read_through(*source, reading);
  }
  return reading.report(reading.plan());
}

SnapshotInfo describe_snapshot(const std::string& file) {
  Monitor monitor({});
  const snapshots::Layer layer(file, monitor);
  const snapshots::Header& header = layer.header();
  return {.format_version = layer.version(),
          .id = to_hex(layer.id()),
          .parent_id = header.has_parent() ? to_hex(header.parent_id) : "",
          .parent = header.parent_path,
          .created_unix_seconds = header.created_unix_seconds,
          .source = header.source.info,
          .chunk_count = layer.end_mark().chunk_count,
          .data_bytes = layer.end_mark().data_bytes,
          .file_bytes = static_cast<std::uint64_t>(layer.file().status().st_size),
          .identify_pages = header.source.nvme.identify_pages};
}

}  // namespace nvmeext
