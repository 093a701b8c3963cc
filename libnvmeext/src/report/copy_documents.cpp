// The documents of copies and snapshots.
#include "report/documents.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/range.hpp"
#include "copy/describe.hpp"
#include "formats/content_json.hpp"
#include "spec/decode.hpp"

namespace nvmeext {
namespace {

/// A value that is not known has no key, so that no key ever changes its type.
template <typename T>
void put(Json& object, const char* key, const std::optional<T>& value) {
  if (value) {
    object[key] = *value;
  }
}

double milliseconds_precision(double seconds) { return std::round(seconds * 1000) / 1000; }

Json endpoint_json(const EndpointInfo& info) {
  Json object{{"name", info.name},
              {"kind", info.kind},
              {"model", info.model},
              {"serial", info.serial},
              {"block_size", info.block_size},
              {"metadata_size", info.metadata_size}};
  put(object, "nsid", info.nsid);
  put(object, "size_bytes", info.size_bytes);
  return object;
}

Json table_json(const PartitionTable& table) {
  Json entries = Json::array();
  for (const auto& [number, sectors] : table.entries) {
    entries.push_back({{"number", number}, {"slba", sectors.slba}, {"blocks", sectors.blocks}});
  }
  return {{"kind", table.kind},
          {"sector_size", table.sector_size},
          {"disk_sectors", table.disk_sectors},
          {"partitions", entries}};
}

Json plan_json(const Plan& plan) {
  Json object{{"source", endpoint_json(plan.source)}};
  if (plan.destination) {
    object["destination"] = endpoint_json(*plan.destination);
  }
  object["method"] = to_string(plan.method);
  object["method_reason"] = plan.method_reason;
  object["block_size"] = plan.source.block_size;
  put(object, "size_bytes", plan.source.size_bytes);
  put(object, "mapped_bytes", plan.mapped_bytes);
  object["filesystem_free_bytes"] = plan.filesystem_free_bytes;
  object["partitions"] = to_json(plan.partitions);
  object["zeroing"] = to_string(plan.zeroing);
  object["overwrites"] = plan.overwrites;
  object["resumed_at_bytes"] = plan.resumed_at_bytes;
  if (plan.table_before && plan.table_after) {
    object["table_before"] = table_json(*plan.table_before);
    object["table_after"] = table_json(*plan.table_after);
  }
  object["fit_changes"] = plan.fit_changes;
  return object;
}

Json details_json(const PlanDetails& details) {
  Json object = Json::object();
  object["destination_contents"] = to_json(details.destination_contents);
  put(object, "smallest_free_hole_bytes", details.smallest_free_hole_bytes);
  return object;
}

}  // namespace

Json to_json(const std::vector<Extent>& extents) {
  Json array = Json::array();
  for (const Extent extent : extents) {
    array.push_back({{"slba", extent.slba}, {"blocks", extent.blocks}});
  }
  return array;
}

Json to_json(const Progress& progress) {
  Json object{{"phase", progress.phase}, {"done_bytes", progress.done_bytes}};
  put(object, "total_bytes", progress.total_bytes);
  put(object, "behind_bytes", bytes_behind(progress));
  if (progress.round != 0) {
    object["round"] = progress.round;
  }
  object.update({{"bytes_read", progress.bytes_read},
                 {"bytes_written", progress.bytes_written},
                 {"bytes_zeroed", progress.bytes_zeroed},
                 {"seconds", milliseconds_precision(progress.seconds)}});
  return object;
}

Json to_json(const Report& report) {
  Json object = plan_json(report.plan);
  object.update({{"dry_run", report.dry_run},
                 {"bytes_read", report.bytes_read},
                 {"bytes_written", report.bytes_written},
                 {"bytes_zeroed", report.bytes_zeroed},
                 {"seconds", milliseconds_precision(report.seconds)},
                 {"warnings", report.warnings},
                 {"notes", report.notes},
                 {"unreadable", to_json(report.unreadable)}});
  if (report.equal) {
    object.update({{"equal", *report.equal},
                   {"compared", report.compared},
                   {"differing_blocks", report.differing_blocks},
                   {"differences", to_json(report.differences)}});
  }
  if (const auto& rounds = report.rounds) {
    object.update({{"rounds", rounds->count},
                   {"bytes_copied_again", rounds->bytes_copied_again},
                   {"comparing_passes", rounds->comparing_passes},
                   {"pause_seconds", milliseconds_precision(rounds->pause_seconds)}});
  }
  if (!report.snapshot_id.empty()) {
    object["snapshot_id"] = report.snapshot_id;
  }
  return object;
}

Json to_json(const FullPlan& plan) {
  Json object = plan_json(plan);
  object.update(details_json(plan));
  return object;
}

Json to_json(const FullReport& report) {
  Json object = to_json(static_cast<const Report&>(report));
  object.update(details_json(report));
  object["bytes_filled"] = report.bytes_filled;
  return object;
}

Json to_json(const FullSnapshotInfo& info) {
  Json object{{"kind", "snapshot"},
              {"format_version", info.format_version},
              {"snapshot_id", info.id},
              {"parent_id", info.parent_id},
              {"parent", info.parent},
              {"created_unix_seconds", info.created_unix_seconds},
              {"source", endpoint_json(info.source)},
              {"chunk_count", info.chunk_count},
              {"data_bytes", info.data_bytes},
              {"file_bytes", info.file_bytes},
              {"unreadable", to_json(info.unreadable)}};
  const std::array pages{std::pair{"id-ctrl", Cns::controller}, std::pair{"id-ns", Cns::active_namespace},
                         std::pair{"nvm-id-ns", Cns::nvm_namespace},
                         std::pair{"nvm-id-ctrl", Cns::nvm_controller}};
  for (std::size_t i = 0; i < pages.size() && info.identify_pages.size() >= (i + 1) * identify_page_bytes;
       ++i) {
    object["identify"][pages[i].first] = to_json(decode_page(
        pages[i].second, Bytes(info.identify_pages).subspan(i * identify_page_bytes, identify_page_bytes)));
  }
  return object;
}

}  // namespace nvmeext
