#pragma once

#include <deque>
#include <memory>

#include <nvmeext/device/controller.hpp>

#include "support/scratch.hpp"

namespace nvmeext::test {

/// One expected command, written out as literals, and the answer to it.
struct Exchange {
  Command command;  ///< Queue, opcode, NSID, CDW10 to CDW15 and the data length must match.
  Data reply;       ///< Copied to the start of the buffer; the rest stays untouched.
  std::uint16_t status = 0;
  std::uint32_t dw0 = 0;
  Data sent;  ///< What the buffer must start with.
};

/// A strict script: any other command, or one left over at the end, fails the test.
class ScriptedTransport : public Transport {
 public:
  ~ScriptedTransport() override;
  void expect(Exchange exchange) { script_.push_back(std::move(exchange)); }
  Completion submit(const Command& command, MutableBytes data, MutableBytes metadata) override;

 private:
  std::deque<Exchange> script_;
};

/// A controller named "scripted" whose Identify Controller page is `page`; by default, NVMe 2.0 and zeros.
Controller scripted_controller(const std::shared_ptr<ScriptedTransport>& transport, Data page = {});

}  // namespace nvmeext::test
