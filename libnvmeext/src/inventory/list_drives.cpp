#include <nlohmann/json.hpp>

#include <nvmeext/open.hpp>

#include "base/fail.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "host/mount_points.hpp"
#include "host/sysfs.hpp"
#include "inventory/overview.hpp"

namespace nvmeext {
namespace {

std::string text(const std::string& directory, const char* attribute) {
  return ascii_field(bytes_of(sysfs::read_text(directory + '/' + attribute).value_or("")));
}

/// Adds the namespaces whose block devices are in this directory of a subsystem or a controller.
void add_namespaces(const std::string& owner, Json& namespaces) {
  for (const std::string& name : sysfs::list(owner)) {
    const std::string directory = fmt::format("{}/{}", owner, name);
    const auto nsid = sysfs::read_number(directory + "/nsid");
    if (!nsid || !name.starts_with("nvme") || sysfs::read_number(directory + "/hidden") == 1) {
      continue;
    }
    const std::string generic = "ng" + name.substr(4);
    namespaces.push_back(
        {{"nsid", *nsid},
         {"node", "/dev/" + name},
         {"generic_node", path_status(fmt::format("{}/{}", owner, generic)) ? "/dev/" + generic : ""},
         {"size_bytes", sysfs::read_number(directory + "/size").value_or(0) * 512},
         {"block_size", sysfs::read_number(directory + "/queue/logical_block_size").value_or(0)},
         {"mountpoints", mount_points_over(real_path(directory))},
         {"paths", Json::array()}});
  }
}

/// Linux keeps a hidden block device for each path of a namespace, under the path's controller.
void add_paths(const std::string& controller, Json& namespaces) {
  for (const std::string& name : sysfs::list(controller)) {
    const std::string directory = fmt::format("{}/{}", controller, name);
    const auto nsid = name.starts_with("nvme") ? sysfs::read_number(directory + "/nsid") : std::nullopt;
    for (Json& space : namespaces) {
      if (nsid && space.at("nsid") == *nsid) {
        Json path{{"controller", "/dev/" + base_name(controller)}};
        if (const std::string state = text(directory, "ana_state"); !state.empty()) {
          path["ana_state"] = state;
        }
        space["paths"].push_back(std::move(path));
      }
    }
  }
}

Json describe_controller(const std::string& directory) {
  return {{"node", "/dev/" + base_name(directory)},
          {"cntlid", sysfs::read_number(directory + "/cntlid").value_or(0)},
          {"transport", text(directory, "transport")},
          {"address", text(directory, "address")},
          {"state", text(directory, "state")}};
}

void check_controller(const std::string& directory, const std::function<void(const std::string&)>& probe,
                      Json& errors) {
  const std::string node = "/dev/" + base_name(directory);
  try {
    if (const std::string state = text(directory, "state"); state != "live") {
      fail(ErrorKind::io, "{} is not live: its state is '{}'", node, state);
    }
    probe(node);
  } catch (const Error& error) {
    Json entry = error_json(error);
    entry["node"] = node;
    errors.push_back(std::move(entry));
  }
}

}  // namespace

Json list_drives(const std::string& sysfs_root, const std::function<void(const std::string&)>& probe) {
  const std::string controllers = sysfs_root + "/class/nvme/";
  const std::string subsystems = sysfs_root + "/class/nvme-subsystem/";
  const std::vector<std::string> controller_names = sysfs::list(controllers);
  Json document{{"subsystems", Json::array()}, {"errors", Json::array()}};
  for (const std::string& name : sysfs::list(subsystems)) {
    const std::string directory = subsystems + name;
    Json members = Json::array();
    Json namespaces = Json::array();
    Json shared = Json::array();
    add_namespaces(directory, shared);
    for (const std::string& controller : controller_names) {
      if (path_status(fmt::format("{}/{}", directory, controller))) {
        members.push_back(describe_controller(controllers + controller));
        Json own = Json::array();
        add_namespaces(controllers + controller, own);
        add_paths(controllers + controller, own);
        add_paths(controllers + controller, shared);
        namespaces.insert(namespaces.end(), own.begin(), own.end());
      }
    }
    namespaces.insert(namespaces.begin(), shared.begin(), shared.end());
    document["subsystems"].push_back({{"name", name},
                                      {"nqn", text(directory, "subsysnqn")},
                                      {"model", text(directory, "model")},
                                      {"serial", text(directory, "serial")},
                                      {"firmware", text(directory, "firmware_rev")},
                                      {"controllers", members},
                                      {"namespaces", namespaces}});
  }
  for (const std::string& controller : controller_names) {
    check_controller(controllers + controller, probe, document["errors"]);
  }
  return document;
}

Json list_drives() {
  return list_drives("/sys", [](const std::string& node) {
    try {
      open_controller(node);
    } catch (const Error& error) {
      // Without root, or in a container with no nodes, sysfs is all there is to go by.
      if (error.errno_value() != EACCES && error.errno_value() != EPERM && error.errno_value() != ENOENT) {
        throw;
      }
    }
  });
}

std::string list_drives_json() { return dump_document(list_drives()); }

}  // namespace nvmeext
