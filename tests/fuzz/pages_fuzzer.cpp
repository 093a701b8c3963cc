// What drives send: Identify pages, Get LBA Status replies and the log.
#include <algorithm>

#include <nvmeext/nvmeext.hpp>

#include "device/lba_walk.hpp"
#include "fuzz.hpp"

using namespace nvmeext;

namespace {

/// Answers each command with the next bytes of the input.
class Replay : public Transport {
 public:
  explicit Replay(Bytes input) : left_(input) {}

  Completion submit(const Command& command, MutableBytes data, MutableBytes /*metadata*/) override {
    if (command.opcode != 0x06) {
      const Bytes reply = left_.first(std::min<std::size_t>({left_.size(), data.size(), 56}));
      copy_bytes(reply, data);
      left_ = left_.subspan(reply.size());
    }
    return {};
  }

 private:
  Bytes left_;
};

void walk(Bytes input) {
  constexpr std::uint64_t blocks = 100000;
  std::uint64_t end = 0;
  for (LbaWalk walk({std::make_shared<Replay>(input), "fuzz"}, 1, LbaAction::allocated, {0, blocks}, blocks,
                    24);
       !walk.done();) {
    for (const LbaStatusDescriptor& found : walk.step()) {
      if (found.extent.slba < end || found.extent.blocks == 0 ||
          (end = found.extent.slba + found.extent.blocks) > blocks) {
        std::abort();
      }
    }
  }
}

}  // namespace

void fuzz(Bytes input) {
  attempt([&] { parse_lba_status(input); });
  attempt([&] { parse_lba_status_log(input); });
  attempt([&] { walk(input); });
  attempt([&] { parse_identify_controller(input); });
  attempt([&] { parse_identify_nvm_namespace(input); });
  attempt([&] { parse_identify_nvm_controller(input); });
  attempt([&] { parse_namespace_descriptors(input); });
  attempt([&] { parse_primary_capabilities(input); });
  std::vector<std::uint8_t> page(input.begin(), input.end());
  page.resize(identify_page_bytes);
  attempt([&] { identify_json(static_cast<Cns>(input.empty() ? 0 : input.back() % 0x17), page); });
}
