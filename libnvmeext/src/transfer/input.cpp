#include "transfer/input.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <array>

#include "base/fail.hpp"
#include "checks/shape_advice.hpp"
#include "checks/wrapping.hpp"
#include "copy/cost_model.hpp"
#include "endpoint/growth.hpp"
#include "endpoint/resolve.hpp"
#include "endpoint/stream.hpp"
#include "snapshot/format.hpp"
#include "snapshot/sources.hpp"

namespace nvmeext {
namespace {

/// A source as it is.
template <typename Kind>
class PlainInput : public Input {
 public:
  PlainInput(std::unique_ptr<Kind> source, Monitor& monitor) : source_(std::move(source)), monitor_(monitor) {
    source_->begin_watch();
  }

  Source& source() const override { return *source_; }
  const EndpointInfo& info() const override { return source_->traits().info; }
  Survey survey(const SurveyRequest& request) override { return survey_source(*source_, request, monitor_); }

  void check_unchanged(bool accepts_changes) override {
    if (const std::string part = accepts_changes ? "" : source_->watch().changed(); !part.empty()) {
      fail(ErrorKind::io, "{} was changed while it was read{}{}", source_->name(),
           base_name(part) == base_name(source_->name()) ? "" : ", through " + part,
           monitor_.wording().advise({"live", "accepts that"}));
    }
  }

  void check_size(bool only_warns) override {
    const auto size = grown_size(source_->traits());
    if (!size) {
      return;
    }
    const std::string text =
        fmt::format("{} grew from {} to {} bytes while it was read, and the copy has only the old length",
                    source_->name(), source_->size(), *size);
    if (!only_warns) {
      fail(ErrorKind::io, "{}", text);
    }
    monitor_.warn(text);
  }

  void warn_of_shape(Source& content, Source& destination) override {
    nvmeext::warn_of_shape(content, source_->traits(), destination, monitor_);
  }

 protected:
  std::unique_ptr<Kind> source_;
  Monitor& monitor_;
};

class RawStreamInput : public PlainInput<RawStream> {
 public:
  using PlainInput::PlainInput;

  /// The rules leave a stream at most one map, which is of all of it.
  Survey survey(const SurveyRequest& request) override {
    if (request.allocation.maps.empty()) {
      return PlainInput::survey(request);
    }
    ParsedMap map = load_map(request.allocation.maps.front().path);
    append_merged(map.ranges, {map.size_bytes, all_bytes.end});
    source_->follow_map(map.ranges, map.fitting_sizes());
    for (const std::string& warning : map.warnings) {
      monitor_.warn(warning);
    }
    return {.method = AllocationMethod::map,
            .reason = "as asked; free space becomes zeros",
            .ranges = [this] { return source_->map(); },
            .checksums = std::move(map.checksums)};
  }
};

class SnapshotStreamInput : public PlainInput<snapshots::Streamed> {
 public:
  using PlainInput::PlainInput;

  Survey survey(const SurveyRequest& request) override {
    if (source_->traits().as_source.has_rounds && !request.takes_rounds) {
      fail(
          ErrorKind::usage,
          "{} is a snapshot that was taken in rounds, so from a stream it can only be restored to a disk or a "
          "file, or checked; store it as a file first",
          source_->name());
    }
    return PlainInput::survey(request);
  }

  RangeStreamPtr next_round() override { return source_->next_round(); }
};

void reject_snapshot(const Endpoint& endpoint, bool is_snapshot, const Wording& wording) {
  if (endpoint.format.empty() && is_snapshot) {
    fail(ErrorKind::usage,
         "{} is a snapshot, which {} writes to a drive. {} reads what it holds, and {} the file's own bytes",
         endpoint.name == "-" ? "standard input" : endpoint.name, wording.command("restore"),
         wording.option("source_format", "snapshot"), wording.option("source_format", "raw"));
  }
}

std::unique_ptr<Input> open_stream_input(const Endpoint& endpoint, Monitor& monitor) {
  if (endpoint.format == "snapshot") {
    return std::make_unique<SnapshotStreamInput>(
        snapshots::open_streamed(open_stream(endpoint, Access::read), endpoint.parent, monitor), monitor);
  }
  require_raw(endpoint);
  const auto check_start = [&](Bytes start) {
    reject_snapshot(endpoint, snapshots::starts_like_snapshot(start), monitor.wording());
    if (endpoint.format.empty()) {
      warn_of_wrapping(endpoint, start, {}, monitor);
    }
  };
  return std::make_unique<RawStreamInput>(
      open_raw_stream(open_stream(endpoint, Access::read), monitor, check_start), monitor);
}

std::unique_ptr<Source> open_seekable(const Endpoint& endpoint, MapDetail detail, Monitor& monitor) {
  if (endpoint.format == "snapshot") {
    return snapshots::open_chain(endpoint.name, endpoint.parent, monitor);
  }
  reject_snapshot(endpoint, is_file(endpoint) && is_snapshot_file(endpoint.name), monitor.wording());
  auto volume = open_volume(endpoint, Access::read, monitor,
                            detail == MapDetail::rough ? CostModel::finest_extent_bytes : 0);
  if (endpoint.format.empty() && is_file(endpoint)) {
    warn_of_wrapped_file(endpoint, *volume, monitor);
  }
  return volume;
}

}  // namespace

std::unique_ptr<Input> open_input(const Endpoint& endpoint, Monitor& monitor, MapDetail detail) {
  if (endpoint.format != "snapshot" && !endpoint.parent.empty()) {
    fail(ErrorKind::usage, "{} is not read as a snapshot, so it has no parent", endpoint.name);
  }
  if (is_stream(endpoint)) {
    return open_stream_input(endpoint, monitor);
  }
  return std::make_unique<PlainInput<Source>>(open_seekable(endpoint, detail, monitor), monitor);
}

std::unique_ptr<Input> open_snapshot_alone(File file, Monitor& monitor) {
  return std::make_unique<SnapshotStreamInput>(snapshots::open_streamed_alone(std::move(file), monitor),
                                               monitor);
}

bool is_snapshot_file(const std::string& path) {
  // A file that cannot be opened or read gets its error from whatever comes to it next.
  std::array<std::uint8_t, 8> start{};
  const File file = File::try_open(path, O_RDONLY);
  return file && posix_fadvise(file.fd(), 0, 0, POSIX_FADV_RANDOM) == 0 &&
         read(file.fd(), start.data(), start.size()) > 0 && snapshots::starts_like_snapshot(start);
}

Endpoint with_snapshot_detected(Endpoint endpoint) {
  if (endpoint.format.empty() && is_file(endpoint) && is_snapshot_file(endpoint.name)) {
    endpoint.format = "snapshot";
  }
  return endpoint;
}

Endpoint as_snapshot(Endpoint endpoint) {
  if (!endpoint.format.empty() && endpoint.format != "snapshot") {
    fail(ErrorKind::usage, "{} is to be read as a snapshot, not as {}", endpoint.name, endpoint.format);
  }
  endpoint.format = "snapshot";
  return endpoint;
}

}  // namespace nvmeext
