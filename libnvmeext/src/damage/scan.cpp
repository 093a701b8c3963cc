#include "damage/scan.hpp"

#include <nlohmann/json.hpp>

#include "base/fail.hpp"
#include "damage/bad_blocks.hpp"
#include "endpoint/resolve.hpp"
#include "owners/owners.hpp"
#include "report/documents.hpp"
#include "transfer/context.hpp"

namespace nvmeext {
namespace {

/// What was not scanned is "not tried".
std::string mapfile_of(const ScanResult& result, std::uint64_t size_bytes) {
  DdrescueWriter writer(size_bytes, '+', '?');
  std::string text = writer.start();
  auto bad = result.unreadable.begin();
  for (const Range good : without(result.scanned, result.unreadable)) {
    for (; bad != result.unreadable.end() && bad->begin < good.begin; ++bad) {
      text += writer.add(*bad, '-');
    }
    text += writer.add(good);
  }
  for (; bad != result.unreadable.end(); ++bad) {
    text += writer.add(*bad, '-');
  }
  return text + writer.finish();
}

}  // namespace

Json perform_scan(const Endpoint& source, const AnyOptions& options, std::string* mapfile) {
  if (is_stream(source)) {
    fail(ErrorKind::usage, "a stream has no blocks to scan; name a drive or a file");
  }
  Context context({operation::map, source, std::nullopt, options});
  Monitor& monitor = context.monitor;
  const auto input = open_input(source, monitor);
  Source& disk = input->source();
  const ScanResult result = scan_for_bad_blocks(disk, options, monitor, mapfile != nullptr);
  std::vector<Owner> owners;
  if (mapfile != nullptr) {
    *mapfile = mapfile_of(result, disk.size());
  } else {
    owners = find_owners(disk, either(result.unreadable, result.at_risk), result.unreadable, monitor);
  }
  monitor.deliver_warnings();
  const std::uint32_t block_size = disk.traits().info.block_size;
  return {{"source", to_json(result.plan).at("source")},
          {"method", to_string(result.plan.method)},
          {"used_verify", result.used_verify},
          {"block_size", block_size},
          {"size_bytes", disk.size()},
          {"scanned_bytes", result.scanned_bytes},
          {"unreadable", extents_with_owners(result.unreadable, owners, block_size)},
          {"at_risk", extents_with_owners(result.at_risk, owners, block_size)},
          {"seconds", monitor.clock.seconds()},
          {"warnings", monitor.warnings()}};
}

}  // namespace nvmeext
