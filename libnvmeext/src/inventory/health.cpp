#include "inventory/health.hpp"

#include <nlohmann/json.hpp>
#include <set>

#include <nvmeext/device/lba_status.hpp>
#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/open.hpp>

#include "base/file.hpp"
#include "device/logs.hpp"
#include "host/sysfs.hpp"
#include "inventory/overview.hpp"
#include "spec/verdict.hpp"

namespace nvmeext {
namespace {

/// By Action Type 11h, which reads nothing from the medium. Unlike log 0Eh, it leaves the drive's notice
/// alone.
std::uint64_t count_blocks_at_risk(const Controller& controller) {
  std::uint64_t blocks = 0;
  const auto attempt = [](const auto& ask) {
    try {
      ask();
    } catch (const Error&) {
      // A namespace of another command set has no such list, and the SMART log can stand alone.
    }
  };
  if (bit(controller.identity().oacs, 9)) {
    attempt([&] {
      for (const std::uint32_t nsid : active_namespaces(controller)) {
        attempt([&] {
          walk_lba_status(controller, nsid, LbaAction::tracked, {},
                          [&](const LbaStatusDescriptor& found) { blocks += found.extent.blocks; });
        });
      }
    });
  }
  return blocks;
}

Json with_unknown_verdict(Json entry, const Error& error) {
  entry["verdict"] = to_string(Verdict::unknown);
  entry["reasons"] = Json::array({error.what()});
  entry["error"] = error_json(error);
  return entry;
}

}  // namespace

Json drive_health(const Controller& controller, std::uint64_t accepted_media_errors) {
  const IdentifyController& identity = controller.identity();
  Json entry{{"name", controller.name()},
             {"model", identity.mn},
             {"serial", identity.sn},
             {"firmware", identity.fr}};
  try {
    const auto page = read_log(controller, LogId::smart);
    HealthFacts facts{.smart = parse_smart_log(page),
                      .wctemp = load_le<std::uint16_t>(controller.identify(Cns::controller), 266),
                      .blocks_at_risk = count_blocks_at_risk(controller),
                      .accepted_media_errors = accepted_media_errors};
    std::optional<Error> unread;
    try {
      if (bit(identity.oacs, 4)) {
        facts.self_tests = parse_self_test_log(read_log(controller, LogId::self_test)).results;
      }
      facts.logged_errors = parse_media_errors(read_log(controller, LogId::errors));
    } catch (const Error& error) {
      unread = error;
    }
    const Health health = judge_health(facts);
    entry["verdict"] = to_string(health.verdict);
    entry["reasons"] = health.reasons;
    if (unread) {
      entry["verdict"] = to_string(std::max(health.verdict, Verdict::unknown));
      entry["reasons"].push_back(unread->what());
      entry["error"] = error_json(*unread);
    }
    entry["smart"] = to_json(log_page(LogId::smart).decode(page, {}));
    return entry;
  } catch (const Error& error) {
    return with_unknown_verdict(std::move(entry), error);
  }
}

Json drive_health(const std::string& name, std::uint64_t accepted_media_errors) {
  try {
    return drive_health(open_controller(name), accepted_media_errors);
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::usage) {
      throw;
    }
    return with_unknown_verdict({{"name", name}}, error);
  }
}

std::vector<std::string> host_drives() {
  std::vector<std::string> nodes;
  std::set<std::string> members;
  const Json listed = list_drives("/sys", [](const std::string& /*node*/) {});
  for (const Json& subsystem : listed.at("subsystems")) {
    std::string chosen;
    bool has_live = false;
    for (const Json& controller : subsystem.at("controllers")) {
      const std::string node = controller.at("node");
      const bool live = controller.at("state") == "live";
      members.insert(node);
      if (sysfs::read_text("/sys/class/nvme/" + base_name(node) + "/cntrltype") == "discovery") {
        continue;
      }
      if (chosen.empty() || (live && !has_live)) {
        chosen = node;
        has_live = live;
      }
    }
    if (!chosen.empty()) {
      nodes.push_back(chosen);
    }
  }
  // A controller that has never answered Identify belongs to no subsystem.
  for (const Json& error : listed.at("errors")) {
    const std::string node = error.at("node");
    if (!members.contains(node)) {
      nodes.push_back(node);
    }
  }
  return nodes;
}

}  // namespace nvmeext
