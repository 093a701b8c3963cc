// The commands for a folder of snapshots.
#include <algorithm>

#include "calls/call.hpp"
#include "operations/snapshot_info.hpp"
#include "report/documents.hpp"
#include "snapshot/folder_lock.hpp"
#include "snapshot/prune.hpp"

namespace nvmeext {
namespace {

class CallWording : public Wording {
 public:
  explicit CallWording(const Call& call) : call_(call) {}

 private:
  std::string name(const std::string& key, const std::string& /*value*/) const override {
    return call_.name(key);
  }

  const Call& call_;
};

Monitor monitor_of(const Call& call) {
  ReadOptions options;
  options.on_progress = [&call](const Progress& now) { return call.progress(now); };
  options.on_warning = [&call](const std::string& text) { call.warn(text); };
  return Monitor(options, std::make_shared<CallWording>(call));
}

Answer call_list_snapshots(Call& call) {
  Monitor monitor = monitor_of(call);
  const std::string name = call.required_text("folder");
  const File lock = snapshots::lock_for_use(name, monitor);
  const snapshots::Folder folder = snapshots::list_folder(name, monitor);
  Answer answer{{{"snapshots", Json::array()}, {"damaged", Json::array()}}};
  for (const snapshots::Listed& snapshot : folder.snapshots) {
    Json entry{{"file", snapshot.file}, {"broken", snapshot.broken}};
    entry.update(to_json(info_of(snapshot)));
    answer.document["snapshots"].push_back(std::move(entry));
  }
  for (const auto& [file, message] : folder.damaged) {
    answer.document["damaged"].push_back({{"file", file}, {"message", message}});
  }
  return answer;
}

Json prune_document(const snapshots::PrunePlan& plan, bool dry_run) {
  Json entries = Json::array();
  std::uint64_t deleted_count = 0;
  std::uint64_t room_bytes = 0;
  for (std::size_t place = 0; place < plan.snapshots.size(); ++place) {
    const snapshots::Listed& snapshot = plan.snapshots[place];
    const snapshots::Fate& fate = plan.fates[place];
    entries.push_back({{"file", snapshot.file},
                       {"snapshot_id", to_hex(snapshot.header.id)},
                       {"created_unix_seconds", snapshot.header.created_unix_seconds},
                       {"file_bytes", snapshot.file_bytes()},
                       {"kept", fate.stays()},
                       {"reasons", fate.reasons},
                       {"merged_into", fate.heir ? plan.snapshots[*fate.heir].file : ""}});
    deleted_count += fate.stays() ? 0 : 1;
    if (const auto parts = snapshots::merged_into(place, plan.fates); parts.size() > 1) {
      std::uint64_t merged_bytes = 0;
      for (const std::size_t part : parts) {
        merged_bytes += plan.snapshots[part].file_bytes();
      }
      room_bytes = std::max(room_bytes, merged_bytes);
    }
  }
  return {{"folder", plan.folder},
          {"dry_run", dry_run},
          {"snapshots", entries},
          {"deleted_count", deleted_count},
          {"room_bytes", room_bytes}};
}

Answer call_prune(Call& call) {
  const auto count = [&](const char* key) { return call.number<std::uint32_t>(key).value_or(0); };
  const snapshots::Retention retention{count("keep_last"), count("keep_hourly"), count("keep_daily"),
                                       count("keep_weekly"), count("keep_monthly")};
  const bool asks_to_keep = std::ranges::any_of(call.parameters(), [&](const Parameter& parameter) {
    return parameter.key.starts_with("keep_") && call.has(parameter.key);
  });
  if (asks_to_keep && retention.is_empty()) {
    fail(ErrorKind::usage, "that would keep no snapshot at all; {} must be 1 or more",
         call.name("keep_last"));
  }
  Monitor monitor = monitor_of(call);
  const bool dry_run = call.on("dry_run");
  snapshots::Pruning pruning(call.texts("paths"), retention, dry_run, monitor);
  Answer answer{prune_document(pruning.plan(), dry_run)};
  monitor.deliver_warnings();
  call.confirm(answer.document);
  if (!dry_run) {
    pruning.run();
  }
  monitor.deliver_warnings();
  answer.document.update({{"bytes_written", monitor.bytes_written.load()}, {"warnings", monitor.warnings()}});
  return answer;
}

}  // namespace

std::vector<CallSpec> snapshot_calls() {
  using P = Parameter;
  return {{"list-snapshots", call_list_snapshots, {{"folder", P::text, ""}}},
          {"prune",
           call_prune,
           {{"paths", P::texts, ""},
            {"keep_last", P::number},
            {"keep_hourly", P::number},
            {"keep_daily", P::number},
            {"keep_weekly", P::number},
            {"keep_monthly", P::number},
            {"dry_run", P::toggle},
            {"on_plan", P::callback}}}};
}

}  // namespace nvmeext
