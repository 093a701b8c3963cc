// Get Log Page, and the LBA Status Information log page, 0Eh.
#include <unistd.h>

#include "base/hash.hpp"
#include "base/new_file.hpp"
#include "base/zero.hpp"
#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

std::vector<std::uint8_t> current_log(const Settings& settings, const std::vector<Range>& at_risk) {
  const std::vector<Range> ranges = settings.log_elements != 0 ? at_risk : std::vector<Range>();
  std::vector<std::uint8_t> log(ranges.empty() ? 16 : 32 + 16 * ranges.size());
  store_le<std::uint32_t>(log, 0, static_cast<std::uint32_t>(log.size()));
  store_le<std::uint32_t>(
      log, 8, static_cast<std::uint32_t>(settings.estulb != 0 ? settings.estulb : total_size(at_risk)));
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    store_le<std::uint64_t>(log, 32 + 16 * i, ranges[i].begin);
    store_le<std::uint32_t>(log, 40 + 16 * i, static_cast<std::uint32_t>(ranges[i].size() - 1));
  }
  if (!ranges.empty()) {
    store_le<std::uint32_t>(log, 4, 1);
    store_le<std::uint32_t>(log, 16, 1);
    store_le<std::uint32_t>(log, 20, static_cast<std::uint32_t>(ranges.size()));
    log[24] = 0x11;
  }
  if (!at_risk.empty()) {
    store_le<std::uint16_t>(log, 14, static_cast<std::uint16_t>(hash64(log, 0)));  // LSGC
  }
  return log;
}

/// A reading with RAE holds the page until one without. FILE.log0e holds it for the next process.
std::vector<std::uint8_t> log_to_return(Drive& drive, bool retain_event) {
  const std::string path = drive.settings.path + ".log0e";
  if (!retain_event) {
    drive.held_log.clear();
    unlink(path.c_str());
    return current_log(drive.settings, drive.wear.at_risk());
  }
  if (drive.held_log.empty() && path_status(path)) {
    const std::string held = read_whole_file(path, 64 * mib);
    drive.held_log.assign(held.begin(), held.end());
  } else if (drive.held_log.empty()) {
    drive.held_log = current_log(drive.settings, drive.wear.at_risk());
    if (access(parent_path(real_path(drive.settings.path)).c_str(), W_OK) == 0) {
      replace_file(path, std::string(text_of(drive.held_log)));
    }
  }
  return drive.held_log;
}

std::vector<std::uint8_t> chosen_log(Drive& drive, const Command& command) {
  const std::uint32_t lid = command.cdw10 & 0xffU;
  require(lid == 0x01 || lid == 0x02 || (lid == 0x06 && drive.settings.self_test != 0) ||
              (lid == 0x0e && drive.settings.glss != 0),
          0x4109);
  if (lid == 0x0e) {
    return log_to_return(drive, bit(command.cdw10, 15));
  }
  // These logs are the controller's, and RAE came with NVMe 1.3.
  require((command.nsid == 0 || command.nsid == 0xffffffff) &&
          (drive.version >= 0x10300 || !bit(command.cdw10, 15)));
  return lid == 0x01 ? error_log(drive) : lid == 0x02 ? smart_log(drive) : self_test_log(drive);
}

}  // namespace

std::uint32_t get_log_page(Drive& drive, const Request& request) {
  const Command& command = request.command;
  const std::uint64_t dwords = (std::uint64_t{command.cdw11 & 0xffffU} << 16U | command.cdw10 >> 16U) + 1;
  const std::uint64_t offset = std::uint64_t{command.cdw13} << 32U | command.cdw12;
  const std::vector<std::uint8_t> log = chosen_log(drive, command);
  require(request.data.size() == dwords * 4 && offset % 4 == 0 && offset <= log.size());
  fill(request.data, 0);
  copy_bytes(Bytes(log).subspan(offset, std::min<std::size_t>(log.size() - offset, request.data.size())),
             request.data);
  return 0;
}

}  // namespace nvmeext::emulator
