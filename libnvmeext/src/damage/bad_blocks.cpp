#include "damage/bad_blocks.hpp"

#include <nvmeext/device/lba_status.hpp>

#include "base/fail.hpp"
#include "device/logs.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

/// Has the drive check its blocks with Verify, which transfers nothing. What it "reads" is not the data.
class CheckedSource : public Source {
 public:
  explicit CheckedSource(Source& inner)
      : inner_(inner), verify_blocks_(most_verified_blocks(inner.traits())) {
    traits_ = inner.traits();
  }

  int ring_fd_for(Range range) const override { return verify_blocks_ != 0 ? -1 : inner_.ring_fd_for(range); }
  bool used_verify() const { return used_; }

 private:
  /// ONCS announces the command, and so does VSL alone, which then limits it.
  static std::uint64_t most_verified_blocks(const Traits& traits) {
    const auto& space = traits.nvme.space;
    if (!space) {
      return 0;
    }
    const std::size_t vsl_offset = 3 * std::size_t{identify_page_bytes};
    const unsigned vsl = space->pages.size() > vsl_offset ? space->pages[vsl_offset] : 0;
    if (vsl == 0 && !bit(space->controller.identity().oncs, 7)) {
      return 0;
    }
    const unsigned exponent = vsl != 0 ? vsl : space->controller.identity().mdts;
    const std::uint64_t limit = exponent == 0 || exponent > 8 ? mib : 4 * kib << exponent;
    return std::max<std::uint64_t>(1, limit / (space->block_size() + space->metadata.size));
  }

  bool passes_verify(Range range) {
    const std::uint64_t most = verify_blocks_;
    if (const std::lock_guard lock(mutex_); most == 0 || !failed_.within(range).empty()) {
      return false;
    }
    const Namespace& space = *traits_.nvme.space;
    try {
      for (Extent left = to_extent(range, space.block_size()); left.blocks != 0;) {
        const std::uint64_t blocks = std::min(left.blocks, most);
        space.controller.execute(
            with_protection(verify_command(space.nsid, {traits_.first_lba + left.slba, blocks}),
                            space.metadata, Protection::check));
        left = {left.slba + blocks, left.blocks - blocks};
      }
      used_ = true;
      return true;
    } catch (const Error& error) {
      if (!error.status() || error.kind() == ErrorKind::unsupported) {
        verify_blocks_ = 0;
      }
      const std::lock_guard lock(mutex_);
      failed_.add(range);
      return false;
    }
  }

  /// The status of Verify may differ from that of Read, so only a read can condemn a block.
  void read_aligned(std::uint64_t offset, MutableBytes data, MutableBytes /*metadata*/) override {
    if (!passes_verify({offset, offset + data.size()})) {
      inner_.read(offset, data);
    }
  }

  Source& inner_;
  std::atomic<std::uint64_t> verify_blocks_;
  std::atomic<bool> used_{false};
  std::mutex mutex_;
  RangeSet failed_;
};

/// Lets Reading map a source that is already open.
class OpenInput : public Input {
 public:
  OpenInput(Source& source, Monitor& monitor) : source_(source), monitor_(monitor) {}

  Source& source() const override { return source_; }
  Survey survey(const SurveyRequest& request) override { return survey_source(source_, request, monitor_); }
  /// A block is bad or not, whatever is written meanwhile.
  void check_unchanged(bool /*accepts_changes*/) override {}
  void check_size(bool /*only_warns*/) override {}
  void warn_of_shape(Source& /*content*/, Source& /*destination*/) override {}
  const EndpointInfo& info() const override { return source_.traits().info; }

 private:
  Source& source_;
  Monitor& monitor_;
};

/// The source's part of an extent of its namespace.
Range bytes_within(const Source& source, Extent extent) {
  const Traits& traits = source.traits();
  const std::uint64_t block_size = traits.info.block_size;
  const Range blocks = intersection({extent.slba, extent.slba + extent.blocks},
                                    {traits.first_lba, traits.first_lba + source.size() / block_size});
  return blocks.empty() ? Range{}
                        : Range{(blocks.begin - traits.first_lba) * block_size,
                                (blocks.end - traits.first_lba) * block_size};
}

/// The places that the drive's logs name. They are hints, which only a read can confirm.
std::vector<Range> logged_ranges(const Source& source, Monitor& monitor) {
  const auto& space = source.traits().nvme.space;
  if (!space) {
    return {};
  }
  std::vector<Range> ranges;
  const auto note = [&](std::uint32_t nsid, Extent extent) {
    if (nsid == 0 || nsid == space->nsid) {
      ranges.push_back(bytes_within(source, extent));
    }
  };
  if (const auto page = try_read_log(space->controller, LogId::errors)) {
    for (const MediaError& error : parse_media_errors(*page)) {
      note(error.nsid, {error.lba, 1});
    }
  }
  if (const auto page = try_read_log(space->controller, LogId::self_test)) {
    for (const SelfTestResult& test : parse_self_test_log(*page).results) {
      note(test.nsid.value_or(0), {test.failing_lba.value_or(0), test.failing_lba ? 1U : 0U});
    }
  }
  try {
    if (bit(space->controller.identity().oacs, 9)) {
      for (const LbaStatusElement& element : read_lba_status_log(space->controller, false).elements) {
        for (const Extent extent : element.extents) {
          note(element.nsid, extent);
        }
      }
    }
  } catch (const Error& error) {
    monitor.warn(fmt::format("{}; the scan goes on without that log", error.what()));
  }
  return normalized(std::move(ranges));
}

}  // namespace

std::vector<Range> ranges_in_doubt(const Source& source, Range range, Monitor& monitor) {
  const auto& space = source.traits().nvme.space;
  if (!space || !bit(space->controller.identity().oacs, 9)) {
    return {};
  }
  Extent extent = to_extent(range, space->block_size());
  extent.slba += source.traits().first_lba;
  std::vector<Range> ranges;
  for (const LbaAction action : {LbaAction::tracked, LbaAction::scan}) {
    walk_lba_status(
        space->controller, space->nsid, action, extent,
        [&](const LbaStatusDescriptor& found) {
          ranges.push_back(intersection(bytes_within(source, found.extent), range));
        },
        [&](std::uint64_t /*done*/, std::uint64_t /*total*/) { return monitor.poll(); });
  }
  return normalized(std::move(ranges));
}

ScanResult scan_for_bad_blocks(Source& source, const ReadOptions& options, Monitor& monitor,
                               bool lists_scanned) {
  OpenInput input(source, monitor);
  const Reading reading(input, {.layout = layout_for(source.traits(), false), .rescues = true}, options,
                        monitor);
  std::vector<Range> doubted;
  bool lacks_list = false;
  try {
    doubted = ranges_in_doubt(source, {0, source.size()}, monitor);
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
    lacks_list = true;
    monitor.warn(
        fmt::format("{}; the scan goes on without the drive's list of blocks at risk", error.what()));
  }
  const std::vector<Range> named = either(doubted, logged_ranges(source, monitor));
  const auto map = [&] { return unite_ranges(reading.survey().ranges(), list_ranges(named)); };

  ScanResult result{{}, reading.plan()};
  for (const RangeStreamPtr ranges = map(); const auto range = ranges->next();) {
    monitor.tick();
    result.scanned_bytes += range->size();
    if (lists_scanned) {
      append_merged(result.scanned, *range);
    }
  }
  CheckedSource checked(source);
  Reader reader(checked, monitor, BadBlocks::rescue);
  MappedOnly nowhere;
  monitor.begin_phase("scan", result.scanned_bytes);
  Engine(reader, map(), nowhere, reading.layout(), reading.tuning(), monitor).run();
  result.unreadable = reader.unreadable();
  result.at_risk = without(doubted, result.unreadable);
  result.lacks_list = lacks_list;
  result.used_verify = checked.used_verify();
  return result;
}

}  // namespace nvmeext
