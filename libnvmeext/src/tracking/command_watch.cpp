#include "tracking/command_watch.hpp"

#include <unistd.h>

#include <array>

#include "host/sysfs.hpp"

namespace nvmeext {

void CommandWatch::enable(TraceInstance& instance, const std::vector<RequestQueue>& queues) {
  std::vector<std::string> nvme_tests;
  std::vector<std::string> scsi_tests;
  for (const RequestQueue& queue : queues) {
    has_hidden_paths_ = has_hidden_paths_ || queue.number == 0;
    const std::string device = base_name(real_path(queue.directory + "/device"));
    if (queue.driver == Driver::nvme && device.starts_with("nvme")) {
      // Of the admin commands, Format NVM and Sanitize change data.
      nvme_tests.push_back(fmt::format(
          "(ctrl_id == {0} && ((qid == 0 && (opcode == 132 || (opcode == 128 && (nsid == {1} || nsid == 4294967295)))) || "
          "(qid != 0 && nsid == {1})))",
          device.substr(4), sysfs::read_number(queue.directory + "/nsid").value_or(0)));
    } else if (const auto address = split(device, ':'); queue.driver == Driver::scsi) {
      scsi_tests.push_back(fmt::format("(host_no == {} && channel == {} && id == {} && lun == {})",
                                       address.at(0), address.at(1), address.at(2), address.at(3)));
    }
  }
  if (!nvme_tests.empty()) {
    // Flush, Read, Compare, Verify, the four for reservations, and two that receive reports.
    const std::string harmless =
        field_is_any_of("opcode", std::array{0x00, 0x02, 0x05, 0x0c, 0x0d, 0x0e, 0x11, 0x15, 0x12, 0x7a});
    nvme_command_ = instance.enable("nvme/nvme_setup_cmd",
                                    fmt::format("({}) && !{}", join(nvme_tests, " || "), harmless));
  }
  if (!scsi_tests.empty()) {
    // READ (10) and READ (16) are too many to look at.
    scsi_command_ =
        instance.enable("scsi/scsi_dispatch_cmd_start",
                        fmt::format("({}) && opcode != 40 && opcode != 136", join(scsi_tests, " || ")));
  }
}

void CommandWatch::take_issue(Driver driver, const TraceEvent& event, Bytes record) {
  const std::uint64_t task = event.field(record, "common_pid");
  if (event.field(record, "nr_sector") != 0) {
    (driver == Driver::nvme ? nvme_tasks_ : scsi_tasks_).add_request(task);
  } else if (driver == Driver::nvme) {
    nvme_tasks_.suspect(task);
  } else if (driver == Driver::other && event.field(record, "bytes") > 20) {
    // Other drivers do not say what a command is. virtio's request for its serial number has 20 bytes.
    saw_unknown_command_ = true;
  }
}

void CommandWatch::take_command(Bytes record) {
  if (nvme_command_.describes(record) && nvme_command_.field(record, "qid") == 0) {
    saw_format_ = true;
  } else if (nvme_command_.describes(record)) {
    const std::uint64_t task = nvme_command_.field(record, "common_pid");
    nvme_tasks_.add_command(task);
    // On a hidden path whose number is still unknown, the block layer's event is not seen.
    if (has_hidden_paths_) {
      nvme_tasks_.suspect(task);
    }
  } else if (scsi_command_.describes(record)) {
    // The field has the command's offset in the record, and above that its length.
    const std::uint64_t place = scsi_command_.field(record, "cmnd");
    if (scsi_command_may_write(slice(record, bits(place, 15, 0), bits(place, 31, 16)))) {
      // This driver's event comes second, so a command that is left over is proof enough.
      const std::uint64_t task = scsi_command_.field(record, "common_pid");
      scsi_tasks_.add_command(task);
      scsi_tasks_.suspect(task);
    }
  }
}

void CommandWatch::review() {
  nvme_tasks_.review(age_.seconds());
  scsi_tasks_.review(age_.seconds());
}

CommandWatch::Verdict CommandWatch::judge(const std::function<void()>& read_events) {
  read_events();
  std::set<std::uint64_t> nvme = nvme_tasks_.suspects();
  std::set<std::uint64_t> scsi = scsi_tasks_.suspects();
  const auto narrow = [](std::set<std::uint64_t>& tasks, const PassthroughLedger& ledger) {
    std::erase_if(tasks, [&](std::uint64_t task) { return !ledger.has_command_over(task); });
  };
  // An innocent task may be caught between its two events, and may even be kept from running for a while.
  const Stopwatch clock;
  for (int reading = 0; !(nvme.empty() && scsi.empty()) && (reading < 20 || clock.seconds() < 2); ++reading) {
    usleep(reading == 0 ? 0 : 1000);
    read_events();
    narrow(nvme, nvme_tasks_);
    narrow(scsi, scsi_tasks_);
  }
  if (!scsi.empty()) {
    scsi_tasks_ = {};
  }
  return {nvme.empty() ? std::nullopt : std::optional(*nvme.begin()),
          std::exchange(saw_unknown_command_, false) || !scsi.empty()};
}

}  // namespace nvmeext
