#include "snapshot/retention.hpp"

#include <algorithm>
#include <array>
#include <ctime>
#include <map>
#include <set>

#include "base/fail.hpp"
#include "base/text.hpp"

namespace nvmeext::snapshots {
namespace {

/// Rewriting a smaller full snapshot is too quick to be worth putting off.
constexpr std::uint64_t large_base_bytes = gib;

/// A drive's node may have another name after each boot, so its serial number counts where it has one.
std::string source_key(const Header& header) {
  const EndpointInfo& info = header.source.info;
  // Without Identify, neither the namespace nor the start of a partition is recorded.
  const bool by_name = info.serial.empty() || !info.nsid;
  return fmt::format("{}\n{}\n{}\n{} {} {}", info.model, info.serial, by_name ? info.name : "",
                     info.nsid.value_or(0), header.source.first_lba, header.size_bytes());
}

std::string period_of(const Header& header, const char* format) {
  const auto seconds = static_cast<std::time_t>(header.created_unix_seconds);
  std::tm time{};
  std::array<char, 64> text{};
  localtime_r(&seconds, &time);
  return {text.data(), std::strftime(text.data(), text.size(), format, &time)};
}

/// `places` are those of one source, newest first.
void apply_retention(const std::vector<Listed>& snapshots, const std::vector<std::size_t>& places,
                     const Retention& retention, std::vector<Fate>& fates) {
  for (std::size_t i = 0; i < std::min<std::size_t>(places.size(), retention.last); ++i) {
    fates[places[i]].reasons.emplace_back("last");
  }
  for (const auto& [reason, count, format] :
       {std::tuple{"hourly", retention.hourly, "%F %H %z"}, std::tuple{"daily", retention.daily, "%F"},
        std::tuple{"weekly", retention.weekly, "%G %V"}, std::tuple{"monthly", retention.monthly, "%Y %m"}}) {
    std::set<std::string> periods;
    for (auto place = places.begin(); place != places.end() && periods.size() < count; ++place) {
      if (periods.insert(period_of(snapshots[*place].header, format)).second) {
        fates[*place].reasons.emplace_back(reason);
      }
    }
  }
  // Rescues of a failing drive must not push out the last backup from before it failed.
  const auto complete = std::find_if(places.begin(), places.end(),
                                     [&](std::size_t place) { return snapshots[place].lost.empty(); });
  if (complete != places.end() && !fates[*complete].stays()) {
    fates[*complete].reasons.emplace_back("it is the newest that lacks no blocks");
  }
}

/// Why the snapshot at `place` cannot be deleted, given the descendants that need it; empty if it can.
std::string obstacle(const std::vector<Listed>& snapshots, std::size_t place,
                     const std::vector<std::size_t>& heirs) {
  for (const Listed& other : snapshots) {
    if (!other.parent && other.parent_file.empty() && other.header.parent_id == snapshots[place].header.id) {
      return fmt::format("{} needs it, and looks for it as {}", other.file, other.header.parent_path);
    }
    // A chain may leave the folder and come back, and what lies outside cannot take part in a merge.
    if (!other.parent && std::ranges::count(other.ancestor_ids, snapshots[place].header.id) != 0) {
      return fmt::format("{} descends from it through {}, which is in another folder", other.file,
                         other.parent_file);
    }
  }
  if (heirs.size() > 1) {
    return fmt::format("both {} and {} need it", snapshots[heirs[0]].file, snapshots[heirs[1]].file);
  }
  if (!heirs.empty() && (snapshots[heirs[0]].is_link || !snapshots[heirs[0]].broken.empty())) {
    return fmt::format("{} needs it, and is {}", snapshots[heirs[0]].file,
                       snapshots[heirs[0]].is_link ? "in another folder" : "broken");
  }
  return "";
}

/// Finds an heir for each snapshot that is to go, and keeps those that cannot go. Returns the places of
/// those.
std::vector<std::size_t> find_heirs(const std::vector<Listed>& snapshots, std::vector<Fate>& fates) {
  std::vector<std::vector<std::size_t>> heirs(snapshots.size());
  std::vector<std::size_t> spared;
  for (std::size_t place = snapshots.size(); place-- > 0;) {
    Fate& fate = fates[place];
    if (std::string reason = fate.stays() ? "" : obstacle(snapshots, place, heirs[place]); !reason.empty()) {
      fate.reasons.push_back(std::move(reason));
      spared.push_back(place);
    }
    if (!fate.stays() && !heirs[place].empty()) {
      fate.heir = heirs[place].front();
    }
    if (const auto parent = snapshots[place].parent; parent && (fate.stays() || fate.heir)) {
      heirs[*parent].push_back(fate.heir.value_or(place));
    }
  }
  return spared;
}

/// Merging a full snapshot rewrites all of it, which is not worth doing for every small increment.
void spare_large_bases(const std::vector<Listed>& snapshots, std::vector<Fate>& fates) {
  for (std::size_t place = 0; place < snapshots.size(); ++place) {
    const Listed& base = snapshots[place];
    const auto heir = fates[place].heir;
    if (!heir || base.header.has_parent() || base.file_bytes() < large_base_bytes) {
      continue;
    }
    std::uint64_t increment_bytes = 0;
    for (const std::size_t part : merged_into(*heir, fates)) {
      increment_bytes += part == place ? 0 : snapshots[part].file_bytes();
    }
    if (increment_bytes < base.file_bytes() / 2) {
      fates[place] = {
          {"it is a large full snapshot, and the increments to merge with it are under half its size"}};
    }
  }
}

}  // namespace

std::vector<Fate> plan_by_retention(const std::vector<Listed>& snapshots, const Retention& retention) {
  tzset();
  std::vector<Fate> fates(snapshots.size());
  std::map<std::string, std::vector<std::size_t>> by_source;
  for (std::size_t place = snapshots.size(); place-- > 0;) {
    const Listed& snapshot = snapshots[place];
    if (!snapshot.broken.empty() || snapshot.is_link) {
      fates[place].reasons.push_back(snapshot.is_link ? "it is in another folder" : snapshot.broken);
    } else {
      by_source[source_key(snapshot.header)].push_back(place);
    }
  }
  for (const auto& [source, places] : by_source) {
    apply_retention(snapshots, places, retention, fates);
  }
  find_heirs(snapshots, fates);
  spare_large_bases(snapshots, fates);
  return fates;
}

std::vector<Fate> plan_deletion(const std::vector<Listed>& snapshots,
                                const std::vector<std::size_t>& places) {
  std::vector<Fate> fates(snapshots.size(), {{"not named"}});
  for (const std::size_t place : places) {
    fates[place] = {};
  }
  std::vector<std::string> complaints;
  for (const std::size_t place : find_heirs(snapshots, fates)) {
    complaints.push_back(
        fmt::format("{} cannot be deleted, because {}", snapshots[place].file, fates[place].reasons.front()));
  }
  if (!complaints.empty()) {
    fail(ErrorKind::refused, "{}", join(complaints, ". Also, "));
  }
  return fates;
}

std::vector<std::size_t> merged_into(std::size_t heir, const std::vector<Fate>& fates) {
  std::vector<std::size_t> places{heir};
  for (std::size_t place = heir; place-- > 0;) {
    if (fates[place].heir == heir) {
      places.push_back(place);
    }
  }
  return places;
}

}  // namespace nvmeext::snapshots
