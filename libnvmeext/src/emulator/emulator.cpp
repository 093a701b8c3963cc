#include "emulator/emulator.hpp"

#include <unistd.h>

#include "base/fail.hpp"
#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

struct Handler {
  Queue queue;
  std::uint8_t opcode;
  std::string_view name;  ///< As the option `fail` has it.
  std::uint32_t (*run)(Drive&, const Request&);
};

constexpr Handler handlers[] = {
    {Queue::io, 0x00, "flush", flush},
    {Queue::io, 0x01, "write", transfer},
    {Queue::io, 0x02, "read", transfer},
    {Queue::io, 0x08, "zero", write_zeroes},
    {Queue::io, 0x09, "dataset", manage_dataset},
    {Queue::io, 0x0c, "verify", verify_blocks},
    {Queue::admin, 0x02, "log", get_log_page},
    {Queue::admin, 0x06, "identify", identify},
    {Queue::admin, 0x09, "feature", access_feature},
    {Queue::admin, 0x0a, "feature", access_feature},
    {Queue::admin, 0x0d, "namespace", manage_namespace},
    {Queue::admin, 0x14, "self-test", run_self_test},
    {Queue::admin, 0x15, "attach", attach_namespace},
    {Queue::admin, 0x1c, "virt-mgmt", manage_virtualization},
    {Queue::admin, 0x86, "map", get_lba_status},
};

const Handler& find_handler(const Command& command) {
  for (const Handler& handler : handlers) {
    if (handler.queue == command.queue && handler.opcode == command.opcode) {
      return handler;
    }
  }
  throw Rejection{invalid_opcode};
}

}  // namespace

Emulator::Emulator(const std::string& name) : drive_(std::make_unique<Drive>(parse_settings(name))) {}

Emulator::~Emulator() = default;

std::string Emulator::backing_path(std::uint32_t nsid) const { return drive_->backing_path(nsid); }

Completion Emulator::submit(const Command& command, MutableBytes data, MutableBytes metadata) {
  const Settings& settings = drive_->settings;
  if (settings.host_limit != 0 && data.size() > settings.host_limit) {
    fail_errno(EINVAL, "cannot send {} of {} bytes to emu:{}", command.name, data.size(), settings.path);
  }
  const std::lock_guard lock(mutex_);
  if (settings.delay_us != 0) {
    usleep(static_cast<useconds_t>(settings.delay_us));
  }
  try {
    const Handler& handler = find_handler(command);
    require(settings.mdts == 0 || data.size() <= std::uint64_t{4096} << settings.mdts);
    const bool its_turn = handler.name == settings.fail && ++failure_candidates_ >= settings.fail_at &&
                          failure_candidates_ - settings.fail_at < settings.fail_count;
    const bool failing_page = handler.name == "identify" && (command.cdw10 & 0xffU) == settings.fail_cns;
    require(!its_turn && !failing_page, static_cast<std::uint16_t>(settings.fail_status));
    return {{}, handler.run(*drive_, {command, data, metadata})};
  } catch (const Rejection& rejection) {
    drive_->wear.note_failure(command, rejection.status);
    return {Status{rejection.status}};
  }
}

}  // namespace nvmeext::emulator
