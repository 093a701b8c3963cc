#include <nvmeext/device/controller.hpp>

#include "base/buffer.hpp"
#include "base/fail.hpp"
#include "base/monitor.hpp"
#include "device/linux_transport.hpp"
#include "device/nodes.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

/// CNS had one bit in NVMe 1.0 (whose VER is 0) and two in 1.1. Such drives drop the rest, and answer
/// another request.
bool can_express(std::uint32_t ver, Cns cns) {
  const auto value = static_cast<unsigned>(cns);
  return ver >= 0x10200 || value <= (ver >= 0x10100 ? 3U : 1U);
}

std::uint32_t submit_once(const Controller& controller, const Command& command, MutableBytes data,
                          MutableBytes metadata) {
  const Completion completion = controller.transport().submit(command, data, metadata);
  if (!completion.status.ok()) {
    throw Error(
        means_unsupported(completion.status) ? ErrorKind::unsupported : ErrorKind::io,
        fmt::format("{} failed on {}: {}", command.name, controller.name(), describe(completion.status)), 0,
        completion.status);
  }
  return completion.dw0;
}

/// An admin command that uses up its time resets the controller, and would do so again.
bool ran_out(const Command& command, const Stopwatch& clock) {
  constexpr std::uint32_t default_timeout_ms = 60'000;
  return command.queue == Queue::admin &&
         clock.seconds() * 1000 >= (command.timeout_ms != 0 ? command.timeout_ms : default_timeout_ms);
}

}  // namespace

Controller::Controller(std::shared_ptr<Transport> transport, std::string name,
                       std::optional<std::uint32_t> nsid)
    : transport_(std::move(transport)), name_(std::move(name)), nsid_(nsid) {
  identity_ = parse_identify_controller(identify(Cns::controller));
}

std::uint32_t Controller::execute(const Command& command, MutableBytes data, MutableBytes metadata) const {
  if (data.size() != command.data_bytes || metadata.size() != command.metadata_bytes) {
    fail(ErrorKind::usage, "{} needs buffers of {} and {} bytes, not {} and {}", command.name,
         command.data_bytes, command.metadata_bytes, data.size(), metadata.size());
  }
  Command sent = command;
  sent.timeout_ms = timeout_ms_ != 0 ? timeout_ms_ : command.timeout_ms;
  Retries retries(identity_.crdt, [this] {
    const LinuxTransport* transport = linux_transport(*this);
    return transport == nullptr ? Link::up : link_state(transport->sysfs_directory());
  });
  for (unsigned attempt = 1;; ++attempt) {
    const Stopwatch clock;
    try {
      return submit_once(*this, sent, data, metadata);
    } catch (const Error& error) {
      if (!is_safe_to_repeat(sent) || ran_out(sent, clock) || !retries.wait_after(error)) {
        throw attempt == 1 ? error : reworded(error, fmt::format("{}, at attempt {}", error.what(), attempt));
      }
    }
  }
}

std::vector<std::uint8_t> Controller::identify(Cns cns, std::uint32_t nsid, std::uint16_t cntid) const {
  const std::string name = fmt::format("Identify CNS {:02X}h", static_cast<unsigned>(cns));
  if (!can_express(identity_.ver, cns)) {
    fail(ErrorKind::unsupported, "{} is too old for {}: it follows NVMe 1.{}", name_, name,
         bits(identity_.ver, 15, 8));
  }
  Command command = identify_command(cns, nsid, cntid);
  command.name = name.c_str();
  const Buffer page(identify_page_bytes);
  execute(command, page.bytes());
  return {page.bytes().begin(), page.bytes().end()};
}

std::optional<std::vector<std::uint8_t>> Controller::try_identify(Cns cns, std::uint32_t nsid,
                                                                  std::uint16_t cntid) const {
  try {
    return identify(cns, nsid, cntid);
  } catch (const Error& error) {
    if (error.kind() != ErrorKind::unsupported && !has_status(error, status_code::invalid_namespace)) {
      throw;
    }
    return std::nullopt;
  }
}

}  // namespace nvmeext
