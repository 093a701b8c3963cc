#include <nvmeext.h>

#include <array>

#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

struct Caller : DiskPair {
  Caller() : DiskPair(2 * mib, 0, 0) { write_at(source, 8192, junk(8192, 1)); }

  /// Checks a result, and frees what came with it.
  void expect(nvmeext_result result, nvmeext_result wanted, const std::string& words = "") {
    const std::string said = error != nullptr    ? nvmeext_error_message(error)
                             : report != nullptr ? nvmeext_report_json(report)
                             : json != nullptr   ? json
                                                 : "";
    CAPTURE(said);
    CHECK(result == wanted);
    CHECK((error != nullptr ? nvmeext_error_kind(error) : NVMEEXT_OK) == wanted);
    CHECK(said.find(words) != std::string::npos);
    nvmeext_error_free(std::exchange(error, nullptr));
    nvmeext_report_free(std::exchange(report, nullptr));
    nvmeext_free(std::exchange(json, nullptr));
  }

  nvmeext_result clone(const std::string& switches = "") {
    return nvmeext_clone(from(switches).c_str(), onto().c_str(), &options, &report, &error);
  }

  nvmeext_options options{.size = sizeof options, .flags = NVMEEXT_OVERWRITE};
  nvmeext_error* error = nullptr;
  nvmeext_report* report = nullptr;
  char* json = nullptr;
};

}  // namespace

TEST_CASE_FIXTURE(Caller, "every outcome of a copy is a result") {
  expect(nvmeext_clone(source.c_str(), destination.c_str(), nullptr, nullptr, &error), NVMEEXT_REFUSED,
         "overwrite");
  expect(nvmeext_verify(source.c_str(), destination.c_str(), nullptr, &report, &error), NVMEEXT_DIFFERS,
         "LBA 0-4095");
  expect(clone(), NVMEEXT_OK, "\"bytes_written\": 8192");
  CHECK(equal());
  const nvmeext_result failed = clone("bad=2");
  CHECK(nvmeext_error_status(error) == 0x4281);
  expect(failed, NVMEEXT_IO, "LBA 2");
  options.flags |= NVMEEXT_SALVAGE;
  const nvmeext_result salvaged = clone("bad=2");
  CHECK(nvmeext_report_bytes_written(report) == 4096);
  expect(salvaged, NVMEEXT_UNREADABLE, "LBA 2");
  options.on_progress = [](const nvmeext_progress* /*progress*/, void* /*context*/) { return false; };
  expect(clone(), NVMEEXT_INTERRUPTED);
}

TEST_CASE_FIXTURE(Caller, "wrong arguments are errors, and structs carry their size") {
  expect(nvmeext_clone(nullptr, "x", nullptr, nullptr, &error), NVMEEXT_USAGE, "'source' is NULL");
  CHECK(nvmeext_info_json(nullptr, 0, &json, nullptr) == NVMEEXT_USAGE);
  expect(nvmeext_verify("a", "b", &options, nullptr, &error), NVMEEXT_USAGE, "flags 0x1");
  struct {
    nvmeext_options known;
    std::uint64_t later;
  } newer{{.size = sizeof newer, .flags = NVMEEXT_OVERWRITE}, 0};
  expect(nvmeext_clone(source.c_str(), destination.c_str(), &newer.known, nullptr, &error), NVMEEXT_OK);
  newer.later = 1;
  expect(nvmeext_clone(source.c_str(), destination.c_str(), &newer.known, nullptr, &error),
         NVMEEXT_UNSUPPORTED, "does not have");
  options.size = 0;
  expect(clone(), NVMEEXT_USAGE, "'size' is 0");
}

TEST_CASE_FIXTURE(Caller, "snapshots and extents") {
  const std::string file = scratch.path("snap");
  expect(nvmeext_snapshot(from().c_str(), file.c_str(), nullptr, &report, &error), NVMEEXT_OK, "snapshot_id");
  expect(nvmeext_describe_snapshot_json(file.c_str(), &json, &error), NVMEEXT_OK, "\"data_bytes\": 8192");
  expect(nvmeext_restore(file.c_str(), onto().c_str(), &options, nullptr, &error), NVMEEXT_OK);
  CHECK(equal());
  write_at(file, 20000, Data{0, 0});
  expect(nvmeext_verify_snapshot(file.c_str(), nullptr, nullptr, nullptr, &error), NVMEEXT_DAMAGED,
         "at byte");

  nvmeext_walk* walk = nullptr;
  nvmeext_extent extent{};
  expect(nvmeext_walk_open(from().c_str(), nullptr, &walk, &error), NVMEEXT_OK);
  CHECK(nvmeext_walk_block_size(walk) == 4096);
  expect(nvmeext_walk_next(walk, &extent, &error), NVMEEXT_OK);
  CHECK(Extent{extent.slba, extent.blocks} == Extent{2, 2});
  expect(nvmeext_walk_next(walk, &extent, &error), NVMEEXT_OK);
  CHECK(extent.blocks == 0);
  nvmeext_walk_close(walk);
}

TEST_CASE_FIXTURE(Caller, "Identify, namespaces and virtual functions") {
  nvmeext_controller* drive = nullptr;
  expect(nvmeext_open(from("capacity=1G&vfs=1").c_str(), &drive, &error), NVMEEXT_OK);
  const nvmeext_namespace_request request{
      .size = sizeof request, .size_bytes = mib, .block_size = 512, .nmic = 1};
  std::uint32_t nsid = 0;
  std::array<std::uint8_t, NVMEEXT_IDENTIFY_BYTES> page{};
  expect(nvmeext_create_namespace(drive, &request, &nsid, &error), NVMEEXT_OK);
  expect(nvmeext_identify(drive, 0x00, nsid, 0, page.data(), &error), NVMEEXT_IO, "not attached");
  expect(nvmeext_attach_namespace(drive, nsid, nullptr, 0, &error), NVMEEXT_OK);
  expect(nvmeext_identify(drive, 0x00, nsid, 0, page.data(), &error), NVMEEXT_OK);
  expect(nvmeext_identify_json(0x00, page.data(), &json, &error), NVMEEXT_OK, "\"nsze\": 2048");

  const nvmeext_vf_request function{
      .size = sizeof function, .nsid = nsid, .vf = 1, .queues = 2, .interrupts = 1};
  expect(nvmeext_provision_vf(drive, &function, &error), NVMEEXT_OK);
  expect(nvmeext_list_vfs_json(drive, &json, &error), NVMEEXT_OK, "\"online\": true");
  expect(nvmeext_release_vf(drive, 1, &error), NVMEEXT_OK);
  expect(nvmeext_detach_namespace(drive, nsid, nullptr, 0, &error), NVMEEXT_OK);
  expect(nvmeext_delete_namespace(drive, nsid, &error), NVMEEXT_OK);
  std::uint32_t* nsids = nullptr;
  std::size_t count = 0;
  expect(nvmeext_list_namespaces(drive, true, &nsids, &count, &error), NVMEEXT_OK);
  CHECK(std::vector(nsids, nsids + count) == std::vector<std::uint32_t>{1});
  nvmeext_free(nsids);
  nvmeext_close(drive);
}
