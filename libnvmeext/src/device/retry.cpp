#include "device/retry.hpp"

#include <cerrno>
#include <thread>

#include "base/bytes.hpp"
#include "spec/features.hpp"
#include "spec/status.hpp"

namespace nvmeext {
namespace {

using namespace std::chrono_literals;

// Linux's defaults: nvme_core.max_retries, and ctrl_loss_tmo.
constexpr unsigned most_retries = 5;
constexpr auto longest_outage = 10min;
/// For a controller that is live, but has no path yet or asks for a delay.
constexpr auto longest_wait = 1min;

constexpr std::uint8_t command_specific = 1;
constexpr std::uint8_t media_errors = 2;
constexpr std::uint8_t path_errors = 3;

/// Many drives leave DNR clear on answers that cannot change, and log each one.
bool is_final(Status status) {
  return status.dnr() || means_unsupported(status) || status.sct() == command_specific ||
         status.code() == status_code::invalid_namespace || status.code() == status_code::deallocated_block;
}

}  // namespace

bool is_safe_to_repeat(const Command& command) {
  const std::uint8_t opcode = command.opcode;
  if (command.queue == Queue::io) {
    // Flush, Write, Read and Write Zeroes.
    return opcode <= 0x02 || opcode == 0x08;
  }
  const auto feature = static_cast<Feature>(bits(command.cdw10, 7, 0));
  const bool sets_plain_value = opcode == 0x09 && (feature == Feature::asynchronous_events ||
                                                   feature == Feature::lba_status_attributes);
  // Get Log Page, Identify, Get Features and Get LBA Status.
  return opcode == 0x02 || opcode == 0x06 || opcode == 0x0a || opcode == 0x86 || sets_plain_value;
}

std::optional<Retries::Duration> Retries::pause_after(const Error& failure, Duration waited) {
  const Status status = failure.status().value_or(Status{});
  const int cause = failure.errno_value();
  if (failure.status() ? is_final(status) : cause != EINTR && cause != EAGAIN) {
    return std::nullopt;
  }
  const Link link = link_();
  if (link == Link::gone) {
    return std::nullopt;
  }
  outage_ = link == Link::recovering ? waited : outage_;
  const unsigned crd = bits(status.value, 12, 11);
  const Duration asked = crd == 0 ? 0ms : crdt_.at(crd - 1) * 100ms;
  if (waited >= longest_outage || waited - outage_ + asked > longest_wait) {
    return std::nullopt;
  }
  // A command that found no path is not counted. One that was cancelled is: it may have caused the reset.
  if (cause == EAGAIN || (status.sct() == path_errors && status.code() != status_code::aborted_by_host)) {
    return std::max<Duration>(asked, link == Link::recovering ? 100ms : 500ms);
  }
  if (count_++ >= most_retries) {
    return std::nullopt;
  }
  return crd != 0 || status.sct() == media_errors ? asked : 25ms * (1U << count_);
}

bool Retries::wait_after(const Error& failure) {
  const auto now = std::chrono::steady_clock::now();
  first_failure_ = first_failure_.value_or(now);
  const auto pause = pause_after(failure, std::chrono::duration_cast<Duration>(now - *first_failure_));
  std::this_thread::sleep_for(pause.value_or(0ms));
  return pause.has_value();
}

}  // namespace nvmeext
