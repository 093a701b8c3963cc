#include "transfer/snapshot_target.hpp"

#include <unistd.h>

#include <ctime>

#include "base/fail.hpp"
#include "base/new_file.hpp"
#include "base/text.hpp"
#include "base/threads.hpp"
#include "checks/refusals.hpp"
#include "endpoint/replaced_file.hpp"
#include "endpoint/resolve.hpp"
#include "snapshot/folder.hpp"
#include "snapshot/sources.hpp"
#include "snapshot/writer.hpp"

namespace nvmeext {
namespace {

/// Opens the parent's chain, checks that the source can be its child, and notes it in the header.
void adopt_parent(snapshots::Chain& parents, const std::string& parent, const std::string& file,
                  snapshots::Header& header, Monitor& monitor) {
  parents.open(parent, "", monitor);
  parents.check_indexes(monitor);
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
    fail(ErrorKind::refused, "the chain of {} has {} files, which is the limit; prune or flatten it first",
         parent, snapshots::most_chain_length);
  }
  if (then.serial != now.serial || then.nsid != now.nsid) {
    monitor.warn(fmt::format(
        "{} was taken of another drive or namespace, so using it as the parent may save little space",
        parent));
  }
  header.parent_id = top.id();
  header.parent_path = file.empty() ? base_name(real_path(parent))
                                    : snapshots::path_to_parent(parent, parent_path(final_path(file)));
  // The first two versions do not count generations.
  header.generation = std::max<std::uint64_t>(top.header().generation + 1, parents.layers().size());
}

/// A snapshot of a snapshot shows the same drive at the same time.
snapshots::Header header_for(const Traits& source, const Context& context) {
  timespec now{};
  clock_gettime(CLOCK_REALTIME, &now);
  snapshots::Header header{.source = source,
                           .created_unix_seconds = static_cast<std::uint64_t>(now.tv_sec),
                           .id = snapshots::new_id(),
                           .created_nanoseconds = static_cast<std::uint32_t>(now.tv_nsec),
                           .has_rounds = context.mode.follows_writes(),
                           .may_have_lost = context.mode.rescues};
  if (const auto& origin = source.as_source.origin) {
    header.source = origin->header.source;
    header.created_unix_seconds = origin->header.created_unix_seconds;
    header.created_nanoseconds = origin->header.created_nanoseconds;
    header.may_have_lost = header.may_have_lost || !origin->lost.empty() ||
                           (source.as_source.sequential && origin->header.may_have_lost);
  }
  const bool is_plain = context.options.parent.empty() && !header.has_rounds && !header.may_have_lost;
  header.version = is_plain ? snapshots::plain_version : snapshots::indexed_version;
  // Both ends of a pipe would keep an index entry for every patch, for days. The second version has none.
  if (context.options.standby && context.options.parent.empty() && is_stream({context.written().name})) {
    header.version = snapshots::rounds_version;
  }
  return header;
}

unsigned compression_threads(const AnyOptions& options) {
  if (options.level < 0 || options.level > 19 || options.threads > 256) {
    fail(ErrorKind::usage,
         "the level must be from 0 to 19, and the number of threads at most 256; they are {} and {}",
         options.level, options.threads);
  }
  return options.threads != 0 ? options.threads : std::min(processor_count(), 16U);
}

/// Opens a pipe, or checks the place for a file and gives nothing.
File open_pipe(const Traits& source, const std::string& file, const Wording& wording) {
  if (is_stream({file})) {
    return open_stream({file}, Access::write);
  }
  if (!is_file({file})) {
    fail(ErrorKind::usage, "a snapshot goes to a file or a pipe, and {} is neither; {} copies to a drive",
         file, wording.command("clone"));
  }
  check_apart(source, path_footprint(file), file);
  check_file_destination(file);
  return {};
}

class SnapshotTarget : public Target {
 public:
  SnapshotTarget(const Traits& source, Context& context)
      : options_(context.options),
        monitor_(context.monitor),
        threads_(compression_threads(options_)),
        pipe_(open_pipe(source, context.written().name, monitor_.wording())),
        file_(pipe_ ? "" : context.written().name),
        traits_(pipe_ ? stream_traits(pipe_) : new_file_traits(file_, EndpointType::snapshot)),
        header_(header_for(source, context)) {
    if (!file_.empty()) {
      parents_.lock_folder_of(file_, monitor_);
    }
    if (!options_.parent.empty()) {
      adopt_parent(parents_, options_.parent, file_, header_, monitor_);
    }
  }

  const Traits& traits() const override { return traits_; }
  std::vector<Footprint> also_reads() const override { return parents_.footprints(); }

  ReadingStyle check(Source& source) override {
    replaced_ = std::make_unique<ReplacedFile>(file_);
    snapshots::warn_of_children(file_, monitor_);
    return {.layout = layout_for(source.traits(), true),
            .by_chunks = true,
            .default_queue_depth = std::max(16U, 2 * threads_)};
  }

  void prepare(Reading& reading, const Follower* /*follower*/, FullPlan& /*plan*/) override {
    reading_ = &reading;
    header_.allocation = to_string(reading.survey().method);
  }

  void first_pass() override {
    if (!file_.empty()) {
      made_ = std::make_unique<NewFile>(file_, options_.salvage);
    }
    stream_ = std::make_unique<Stream>(made_ ? File::duplicate(made_->file().fd(), file_) : std::move(pipe_),
                                       monitor_);
    writer_ = std::make_unique<snapshots::Writer>(*stream_, header_, parents_, options_.level, threads_,
                                                  reading_->tuning(), monitor_);
    reading_->start("copy", *writer_)->run();
    has_all_ = true;
  }

  void begin_rounds() override {
    writer_->begin_rounds();
    stream_->flush();
    if (!S_ISREG(stream_->file().status().st_mode)) {
      writer_->wait_for_reader();
    }
  }

  void copy_round(RangeStreamPtr ranges, bool paused) override {
    reading_->start_round(*writer_, std::move(ranges), !paused)->run();
  }

  void finish_round(Differences& /*found*/) override { stream_->flush(); }

  void commit() override {
    writer_->finish(reading_->lost());
    if (made_) {
      replaced_->release();
      made_->publish(traits_.as_destination.holds_data);
    }
  }

  std::string abandon(const Error& /*cause*/) override {
    if (file_.empty()) {
      return "the stream has no end mark, so restore will not take it for complete";
    }
    std::string state = file_ + (traits_.as_destination.holds_data ? " is as it was" : " was not made");
    if (made_ && !made_->kept_at().empty()) {
      fsync(made_->file().fd());
      state += fmt::format(
          "; what was rescued is in {}, from which 'nvmeext clone - DST --from snapshot --salvage' "
          "takes it on standard input",
          made_->kept_at());
    }
    return state;
  }

  std::vector<Range> done() const override {
    return {{0, has_all_ ? reading_->input().source().size() : writer_ ? writer_->stored_bytes() : 0}};
  }

  void describe(FullReport& report) const override { report.snapshot_id = to_hex(header_.id); }

 private:
  const AnyOptions& options_;
  Monitor& monitor_;
  unsigned threads_;
  File pipe_;
  std::string file_;  ///< Empty for a pipe.
  Traits traits_;
  snapshots::Header header_;
  snapshots::Chain parents_;
  std::unique_ptr<ReplacedFile> replaced_;
  Reading* reading_ = nullptr;

  std::unique_ptr<NewFile> made_;
  std::unique_ptr<Stream> stream_;
  std::unique_ptr<snapshots::Writer> writer_;
  bool has_all_ = false;
};

}  // namespace

std::unique_ptr<Target> open_snapshot_target(const Traits& source, Context& context) {
  return std::make_unique<SnapshotTarget>(source, context);
}

}  // namespace nvmeext
