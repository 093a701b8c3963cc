// run() and nvmeext_run(): settings, documents, callbacks and readers.
#include <nvmeext.h>

#include <fstream>
#include <utility>

#include <nvmeext/nvmeext.hpp>

#include "support/check.hpp"
#include "support/disks.hpp"

using namespace nvmeext;
using namespace nvmeext::test;

namespace {

struct Runner : DiskPair {
  Runner() : DiskPair(2 * mib, 0, 0) { write_at(source, 8192, junk(8192, 1)); }
  Runner(const Runner&) = delete;
  Runner& operator=(const Runner&) = delete;
  ~Runner() {
    nvmeext_report_free(report);
    nvmeext_error_free(error);
    nvmeext_settings_free(c_settings);
  }

  Settings copying(const std::string& switches = "") const {
    return Settings().set("source", from(switches)).set("destination", onto()).set("overwrite", true);
  }

  nvmeext_result run_in_c(const char* command) {
    nvmeext_report_free(std::exchange(report, nullptr));
    nvmeext_error_free(std::exchange(error, nullptr));
    return nvmeext_run(command, c_settings, &report, &error);
  }

  bool error_has(const std::string& words) const {
    return std::string(nvmeext_error_message(error)).find(words) != std::string::npos;
  }

  nvmeext_settings* c_settings = nvmeext_settings_new();
  nvmeext_report* report = nullptr;
  nvmeext_error* error = nullptr;
};

Document result_in_error(const std::string& command, const Settings& settings, ErrorKind kind) {
  try {
    nvmeext::run(command, settings);
  } catch (const ResultError& error) {
    CHECK(error.kind() == kind);
    return error.result();
  }
  throw std::logic_error("the command succeeded");
}

}  // namespace

TEST_CASE_FIXTURE(Runner, "a wrong setting is named, and nothing is written") {
  const Data before = read_file(destination);
  const auto refused = [&](const Settings& settings, const std::string& words) {
    check_error([&] { nvmeext::run("clone", settings); }, ErrorKind::usage, words);
  };
  refused(copying().set("dry-run", true), "clone has no setting 'dry-run'; it has source,");
  refused(copying().set("level", 3), "no setting 'level'");
  refused(copying().set("dry_run", "yes"), "dry_run takes true or false, not 'yes'");
  refused(copying().set("queue_depth", 5000), "queue_depth must be from 1 to 1024");
  refused(copying().set("cutover", "umount /data"), "cutover takes a callback");
  refused(copying().set_callback("verify", [](const Document&) { return true; }), "verify takes a value");
  refused(copying().set("destination", destination + std::string("\0.new", 5)), "null byte");
  refused(copying().unset("source"), "clone needs the setting 'source'");
  refused(copying().set("max_pause_ms", 500), "max_pause_ms needs consistent=true");
  refused(copying().set_controller(open_controller(from())), "no setting 'device'");
  check_error([&] { nvmeext::run("clon", copying()); }, ErrorKind::usage, "no command 'clon'");
  check_error([&] { nvmeext::run("clone", copying().set("overwrite", "false")); }, ErrorKind::refused,
              "overwrite");
  CHECK(read_file(destination) == before);
}

TEST_CASE_FIXTURE(Runner, "the plan comes before the first write, and can be declined") {
  const Data before = read_file(destination);
  bool agrees = false;
  const Settings settings = copying().set_callback("on_plan", [&](const Document& plan) {
    CHECK(plan.number("/mapped_bytes") == 8192);
    CHECK(read_file(destination) == before);
    return agrees;
  });
  check_error([&] { nvmeext::run("clone", settings); }, ErrorKind::refused, "declined");
  agrees = true;
  CHECK(nvmeext::run("clone", settings).number("/bytes_written") == 8192);
  CHECK(equal());
}

TEST_CASE_FIXTURE(Runner, "a later value replaces an earlier one") {
  const std::string map = scratch.path("map");
  const Document written =
      nvmeext::run("map", Settings().set("source", from()).set("output_format", "ddrescue"));
  std::ofstream(map) << written.output();
  const Settings settings = copying().set("map_file", scratch.path("missing")).set("map_file", map);
  CHECK(nvmeext::run("clone", settings).text("/method") == "map");
  CHECK(equal());
}

TEST_CASE_FIXTURE(Runner, "a result that is no full success is thrown") {
  CHECK(result_in_error("verify", copying().unset("overwrite"), ErrorKind::differs).number("/equal") == 0);
  const Document rescued = result_in_error("clone", copying("bad=2").set("salvage", true), ErrorKind::io);
  CHECK(rescued.text("/unreadable") == R"([{"slba":2,"blocks":1}])");
}

TEST_CASE_FIXTURE(Runner, "a document gives its values by pointer") {
  const Document found =
      nvmeext::run("get-lba-status", Settings().set_controller(open_controller(from())).set("action", 2));
  CHECK(found.number("/extents") == 1);
  CHECK(found.number("/extents/0/slba") == 2);
  CHECK(found.text("/extents/0/blocks") == "2");
  CHECK_FALSE(found.number("/extents/1/slba"));
  CHECK_FALSE(found.number("/extents/0/meaning"));
  CHECK_FALSE(found.text("/later_key"));
  check_error([&] { found.text("extents"); }, ErrorKind::usage, "no JSON Pointer");
}

TEST_CASE_FIXTURE(Runner, "a declined plan leaves a drive as it was") {
  const Settings drive = Settings().set("device", from("capacity=1G&vfs=1&namespaces=2"));
  const auto state = [&] {
    return nvmeext::run("info", drive).json() + nvmeext::run("vf list", drive).json();
  };
  const auto with = [&](const char* key, std::uint64_t value) { return Settings(drive).set(key, value); };
  nvmeext::run("create-ns", with("size_bytes", mib));
  nvmeext::run("virt-mgmt", with("cntlid", 3).set("act", "assign").set("nr", 2));
  const std::string before = state();
  const std::vector<std::pair<std::string, Settings>> changes{
      {"create-ns", with("size_bytes", mib)},
      {"delete-ns", with("nsid", 2)},
      {"attach-ns", with("nsid", 3)},
      {"detach-ns", with("nsid", 2)},
      {"virt-mgmt", with("cntlid", 3).set("act", "assign").set("nr", 3)},
      {"vf provision", with("vf", 1).set("queues", 2).set("interrupts", 1)},
      {"vf release", with("vf", 1)}};
  for (const auto& change : changes) {
    CAPTURE(change.first);
    const Settings declining = Settings(change.second).set_callback("on_plan", [](const Document& plan) {
      CHECK(plan.text("/action"));
      return false;
    });
    check_error([&] { nvmeext::run(change.first, declining); }, ErrorKind::refused, "declined");
    CHECK(nvmeext::run(change.first, Settings(change.second).set("dry_run", true)).number("/dry_run") == 1);
    CHECK(state() == before);
  }
}

TEST_CASE_FIXTURE(Runner, "in C, results, events and failed setters") {
  nvmeext_set(c_settings, "source", from("bad=2").c_str());
  nvmeext_set(c_settings, "destination", onto().c_str());
  CHECK(run_in_c("verify") == NVMEEXT_IO);
  CHECK(report == nullptr);
  nvmeext_set(c_settings, "overwrite", "true");
  nvmeext_set_number(c_settings, "salvage", 1);
  std::string method;
  const auto note_method = [](const nvmeext_report* plan, void* context) {
    *static_cast<std::string*>(context) = nvmeext_report_text(plan, "/method");
    return true;
  };
  nvmeext_set_callback(c_settings, "on_plan", note_method, &method);
  CHECK(run_in_c("clone") == NVMEEXT_UNREADABLE);
  std::uint64_t slba = 0;
  CHECK(nvmeext_report_number(report, "/unreadable/0/slba", &slba));
  CHECK_FALSE(nvmeext_report_number(report, "no pointer", &slba));
  CHECK(nvmeext_report_text(report, "/later_key") == nullptr);
  CHECK(slba == 2);
  CHECK(method == "lba-status");

  nvmeext_set(c_settings, "source", from().c_str());
  nvmeext_set(c_settings, "overwrite", nullptr);
  nvmeext_set(c_settings, "salvage", nullptr);
  nvmeext_set_callback(c_settings, "on_plan", nullptr, nullptr);
  CHECK(run_in_c("verify") == NVMEEXT_DIFFERS);
  CHECK(std::string(nvmeext_report_text(report, "/differences/0/slba")) == "2");

  nvmeext_set(c_settings, nullptr, "true");
  CHECK(run_in_c("verify") == NVMEEXT_USAGE);
  CHECK(error_has("'key' is NULL"));
  nvmeext_set(nullptr, "dry_run", "true");
  CHECK(nvmeext_run("list", nullptr, nullptr, nullptr) == NVMEEXT_USAGE);
}

TEST_CASE_FIXTURE(Runner, "a snapshot is read at any offset") {
  const std::string file = scratch.path("snap");
  nvmeext::run("snapshot", Settings().set("source", from()).set("destination", file));
  const Data whole = read_file(source);
  const Data wanted(whole.begin() + 8000, whole.begin() + 9000);
  Data data = junk(1000, 9);
  open_reader(Settings().set("source", file)).read(8000, data);
  CHECK(data == wanted);

  nvmeext_reader* reader = nullptr;
  nvmeext_set(c_settings, "source", file.c_str());
  REQUIRE(nvmeext_reader_open(c_settings, &reader, nullptr) == NVMEEXT_OK);
  CHECK(nvmeext_reader_size(reader) == 2 * mib);
  data = junk(1000, 9);
  CHECK(nvmeext_reader_read(reader, 8000, data.data(), data.size(), nullptr) == NVMEEXT_OK);
  CHECK(data == wanted);
  CHECK(nvmeext_reader_read(reader, 2 * mib - 1, data.data(), 2, nullptr) == NVMEEXT_USAGE);
  // A snapshot's map counts in chunks of 1 MiB.
  nvmeext_part* parts = nullptr;
  std::size_t count = 0;
  CHECK(nvmeext_reader_data_within(reader, 9000, mib, &parts, &count, nullptr) == NVMEEXT_OK);
  REQUIRE(count == 1);
  CHECK(Range{parts->offset_bytes, parts->offset_bytes + parts->size_bytes} == Range{9000, mib});
  nvmeext_free(parts);
  nvmeext_reader_close(reader);
}

TEST_CASE_FIXTURE(Runner, "a member of nvmeext_options that the operation lacks draws a warning") {
  using Texts = std::vector<std::string>;
  Texts heard;
  nvmeext_options options{
      .size = sizeof options,
      .flags = NVMEEXT_OVERWRITE,
      .on_warning = [](const char* text, void* context) { static_cast<Texts*>(context)->emplace_back(text); },
      .context = &heard,
      .zeroing = "written"};
  CHECK(nvmeext_clone(from().c_str(), onto().c_str(), &options, nullptr, nullptr) == NVMEEXT_OK);
  CHECK(heard.empty());

  options.flags = 0;
  options.level = 5;
  options.cutover = [](void* /*context*/) { return false; };
  CHECK(nvmeext_verify(from().c_str(), onto().c_str(), &options, &report, nullptr) == NVMEEXT_OK);
  CHECK(heard == Texts{"nvmeext_verify() ignores the member 'zeroing' of nvmeext_options",
                       "nvmeext_verify() ignores the member 'level' of nvmeext_options",
                       "nvmeext_verify() ignores the member 'cutover' of nvmeext_options"});
  CHECK(nvmeext_report_text(report, "/warnings/0") == heard.at(0));

  heard.clear();
  options.zeroing = nullptr;
  options.cutover = nullptr;
  options.destination_format = "qcow2";
  CHECK(nvmeext_snapshot(from().c_str(), scratch.path("snap").c_str(), &options, nullptr, nullptr) ==
        NVMEEXT_OK);
  CHECK(heard == Texts{"nvmeext_snapshot() ignores the member 'destination_format' of nvmeext_options"});
}

TEST_CASE_FIXTURE(Runner, "advice in C names the flag of nvmeext_options too") {
  nvmeext_options options{.size = sizeof options, .flags = NVMEEXT_OVERWRITE};
  CHECK(nvmeext_clone(from("bad=2").c_str(), onto().c_str(), &options, nullptr, &error) == NVMEEXT_IO);
  CHECK(error_has("; salvage=true (NVMEEXT_SALVAGE) goes on"));
  options.flags |= NVMEEXT_SALVAGE;
  CHECK(nvmeext_clone(from("bad=2").c_str(), onto().c_str(), &options, nullptr, nullptr) ==
        NVMEEXT_UNREADABLE);
}
