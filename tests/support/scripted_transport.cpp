#include "support/scripted_transport.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "support/check.hpp"

namespace nvmeext::test {
namespace {

std::string spelled(const Command& c) {
  return fmt::format("{} {:02x}h nsid {:x} cdw10-15 {:08x} {:08x} {:08x} {:08x} {:08x} {:08x}, {} bytes",
                     c.queue == Queue::admin ? "admin" : "io", c.opcode, c.nsid, c.cdw10, c.cdw11, c.cdw12,
                     c.cdw13, c.cdw14, c.cdw15, c.data_bytes);
}

}  // namespace

ScriptedTransport::~ScriptedTransport() { CHECK(script_.empty()); }

Completion ScriptedTransport::submit(const Command& command, MutableBytes data, MutableBytes /*metadata*/) {
  const std::string got = spelled(command);
  CAPTURE(got);
  REQUIRE(!script_.empty());
  const Exchange exchange = std::move(script_.front());
  script_.pop_front();
  REQUIRE(got == spelled(exchange.command));
  REQUIRE(std::max(exchange.reply.size(), exchange.sent.size()) <= data.size());
  CHECK(std::equal(exchange.sent.begin(), exchange.sent.end(), data.begin()));
  std::copy(exchange.reply.begin(), exchange.reply.end(), data.begin());
  return {Status{exchange.status}, exchange.dw0};
}

Controller scripted_controller(const std::shared_ptr<ScriptedTransport>& transport, Data page) {
  if (page.empty()) {
    page.resize(4096);
    page[82] = 2;
  }
  transport->expect(
      {.command = {.opcode = 0x06, .cdw10 = 0x01, .data_bytes = 4096}, .reply = std::move(page)});
  return {transport, "scripted"};
}

}  // namespace nvmeext::test
