#include "tracking/passthrough.hpp"

#include <algorithm>

namespace nvmeext {
namespace {

bool is_among(std::uint8_t code, std::initializer_list<std::uint8_t> codes) {
  return std::find(codes.begin(), codes.end(), code) != codes.end();
}

bool ata_command_may_write(std::uint8_t command, std::uint8_t feature) {
  constexpr std::uint8_t smart = 0xb0;
  // This carries the SCT commands, one of which overwrites the disk.
  constexpr std::uint8_t smart_write_log = 0xd6;
  if (command == smart) {
    return feature == smart_write_log;
  }
  return !is_among(command, {
                                0x20, 0x24, 0x25, 0xc8, 0x40, 0x42,  // Read and verify.
                                0x2f, 0x47,                          // Read a log.
                                0xa1, 0xec,                          // Identify.
                                0xe0, 0xe1, 0xe2, 0xe3, 0xe5,        // Enter or ask for a power mode.
                                0xe7, 0xea,                          // Flush.
                            });
}

}  // namespace

void PassthroughLedger::suspect(std::uint64_t task) {
  // Processors are read one after the other, so the other event may show only in the next reading.
  tasks_[task].reviews_to_clear = 3;
}

void PassthroughLedger::review(double now_seconds) {
  // A command that the driver could not send is prepared again, and the first is left over for good.
  constexpr double memory_seconds = 10;
  for (auto each = tasks_.begin(); each != tasks_.end();) {
    Task& task = each->second;
    if (task.reviews_to_clear != 0) {
      task.reviews_to_clear = task.commands_over > 0 ? 3 : task.reviews_to_clear - 1;
    }
    const double since = task.uneven_since_seconds.value_or(now_seconds);
    task.uneven_since_seconds = task.commands_over != 0 ? std::optional(since) : std::nullopt;
    const bool is_settled = task.commands_over == 0 || now_seconds - since > memory_seconds;
    each = task.reviews_to_clear == 0 && is_settled ? tasks_.erase(each) : std::next(each);
  }
}

std::set<std::uint64_t> PassthroughLedger::suspects() const {
  std::set<std::uint64_t> found;
  for (const auto& [id, task] : tasks_) {
    if (task.reviews_to_clear != 0) {
      found.insert(id);
    }
  }
  return found;
}

bool scsi_command_may_write(Bytes command) {
  if (command.size() == 16 && command[0] == 0x85) {
    return ata_command_may_write(command[14], command[4]);
  }
  if (command.size() == 12 && command[0] == 0xa1) {
    return ata_command_may_write(command[9], command[3]);
  }
  if (command.size() == 32 && command[0] == 0x7f) {
    constexpr std::uint64_t read_32 = 9;
    return load_be(command, 8, 2) != read_32;
  }
  return command.empty() ||
         !is_among(command[0], {
                                   0x08, 0x28, 0xa8, 0x88, 0x2f, 0xaf, 0x8f,  // Read and verify.
                                   0x35, 0x91,                                // Flush.
                                   0x00, 0x03, 0x12, 0x1a, 0x5a, 0x25,  // State, identity, modes and size.
                                   0x4d, 0x37, 0xb7, 0x3c, 0x1c, 0x1d,  // Logs, defects and self-tests.
                                   0x1b, 0x1e,                          // Start, stop and lock the medium.
                                   0x5e, 0x95, 0x9e, 0xa0, 0xa2, 0xa3,  // Reports.
                               });
}

}  // namespace nvmeext
