#include "device/logs.hpp"

#include "base/buffer.hpp"
#include "base/zero.hpp"
#include "device/explain.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

std::vector<std::uint8_t> fetch_log(const Controller& controller, const LogPage& log, Bytes identify,
                                    std::uint32_t nsid) {
  const std::uint32_t size_bytes = log.size_bytes(identify);
  const Buffer page(size_bytes);
  fill(page.bytes(), 0);
  controller.execute(get_log_command(log, nsid, size_bytes, controller.identity().ver), page.bytes());
  return {page.bytes().begin(), page.bytes().end()};
}

}  // namespace

std::vector<std::uint8_t> read_log(const Controller& controller, LogId id, std::uint32_t nsid) {
  const LogPage& log = log_page(id);
  const auto identify = controller.identify(Cns::controller);
  const auto fetch = [&] { return fetch_log(controller, log, identify, nsid); };
  return nsid == broadcast_nsid
             ? explaining(log.is_announced(identify), log.capability, fetch)
             : explaining(bit(identify.at(261), 0), "a SMART log for each namespace (LPA bit 0)", fetch);
}

std::optional<std::vector<std::uint8_t>> try_read_log(const Controller& controller, LogId id) {
  try {
    const auto identify = controller.identify(Cns::controller);
    if (log_page(id).is_announced(identify)) {
      return fetch_log(controller, log_page(id), identify, broadcast_nsid);
    }
  } catch (const Error& error) {
    if (error.kind() == ErrorKind::interrupted) {
      throw;
    }
  }
  return std::nullopt;
}

void send_self_test(const Controller& controller, std::uint32_t nsid, std::uint8_t code) {
  constexpr std::uint16_t test_in_progress = 0x11d;
  try {
    explaining(bit(controller.identity().oacs, 4), log_page(LogId::self_test).capability,
               [&] { return controller.execute(self_test_command(nsid, code)); });
  } catch (const Error& error) {
    if (!has_status(error, test_in_progress)) {
      throw;
    }
    throw Error(
        ErrorKind::refused,
        fmt::format("{} is already running a self-test; wait for that test, or abort it with code 0xf",
                    controller.name()),
        0, error.status());
  }
}

}  // namespace nvmeext
