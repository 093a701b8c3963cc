#include "inventory/overview.hpp"

#include <filesystem>
#include <nlohmann/json.hpp>

#include <nvmeext/device/namespaces.hpp>
#include <nvmeext/open.hpp>

#include "support/check.hpp"
#include "support/scripted_transport.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

TEST_CASE("no drives make an empty list") {
  const Scratch sysfs;
  CHECK(list_drives(sysfs.path(""), {}).dump() == R"({"subsystems":[],"errors":[]})");
}

TEST_CASE("one of two drives fails Identify") {
  const Scratch sysfs;
  const auto put = [&](const std::string& path, const std::string& text) {
    std::filesystem::create_directories(std::filesystem::path(sysfs.path(path)).parent_path());
    sysfs.write(path, bytes_of(text + '\n'));
  };
  put("class/nvme/nvme0/state", "live");
  put("class/nvme/nvme1/state", "live");
  put("class/nvme/nvme1/nvme1n1/nsid", "2");
  put("class/nvme/nvme1/nvme1n1/size", "8");
  put("class/nvme-subsystem/nvme-subsys0/nvme0", "");
  put("class/nvme-subsystem/nvme-subsys1/nvme1", "");
  put("class/nvme-subsystem/nvme-subsys1/model", "Good\x1b  ");
  const Json list = list_drives(sysfs.path(""), [](const std::string& node) {
    if (node == "/dev/nvme0") {
      throw Error(ErrorKind::io, "no answer", 0, Status{0x4006});
    }
  });
  CHECK(list["errors"].dump() ==
        R"([{"kind":"io","message":"no answer","sct":0,"sc":6,"dnr":true,"node":"/dev/nvme0"}])");
  CHECK(list["subsystems"][1]["model"].get<std::string>() == "Good\\x1b");
  CHECK(
      list["subsystems"][1]["namespaces"].dump() ==
      R"([{"nsid":2,"node":"/dev/nvme1n1","generic_node":"","size_bytes":4096,"block_size":0,"mountpoints":[],"paths":[{"controller":"/dev/nvme1"}]}])");
}

TEST_CASE("a list of controllers is paged with 'at least', and must move on") {
  const auto transport = std::make_shared<ScriptedTransport>();
  const Controller controller = scripted_controller(transport);
  Data full = page_with({{0, {0xff, 0x07}}});
  for (std::uint16_t i = 0; i < 2047; ++i) {
    store_le<std::uint16_t>(full, 2 + 2 * i, i);
  }
  for (const Data& second : {Data{1, 0, 0x00, 0x09}, Data{1, 0, 5, 0}}) {
    transport->expect({{.opcode = 0x06, .cdw10 = 0x00000013, .data_bytes = 4096}, full});
    transport->expect({{.opcode = 0x06, .cdw10 = 0x07ff0013, .data_bytes = 4096}, second});
  }
  const auto all = list_controllers(controller);
  CHECK(all.size() == 2048);
  CHECK(all.back() == 0x900);
  check_error([&] { list_controllers(controller); }, ErrorKind::io, "out of order");
}

TEST_CASE("an NVMe 1.0 drive is never sent a CNS that it would truncate") {
  const auto transport = std::make_shared<ScriptedTransport>();
  const Controller controller = scripted_controller(transport, page_with({{516, {2}}}));
  transport->expect({{.opcode = 0x06, .nsid = 1, .data_bytes = 4096}});
  transport->expect({{.opcode = 0x06, .nsid = 2, .data_bytes = 4096}, {8}});
  CHECK(active_namespaces(controller) == std::vector<std::uint32_t>{2});
  check_error([&] { controller.identify(Cns::nvm_controller); }, ErrorKind::unsupported, "NVMe 1.0");
}

TEST_CASE("the five states of an NSID") {
  const Scratch scratch;
  const Controller controller =
      open_controller("emu:" + scratch.sparse("drive", mib) + "?namespaces=2&capacity=1G");
  detach_namespace(controller, 2);
  CHECK(classify_nsid(controller, 0) == NsidState::invalid);
  CHECK(classify_nsid(controller, 4097) == NsidState::invalid);
  CHECK(classify_nsid(controller, 0xffffffff) == NsidState::broadcast);
  CHECK(classify_nsid(controller, 3) == NsidState::unallocated);
  CHECK(classify_nsid(controller, 2) == NsidState::inactive);
  CHECK(classify_nsid(controller, 1) == NsidState::active);
}
