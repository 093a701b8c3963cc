#pragma once

#include <memory>
#include <mutex>
#include <string>

#include <nvmeext/device/transport.hpp>

#include "base/bytes.hpp"

namespace nvmeext::emulator {

struct Drive;

/// A strict controller in memory, backed by sparse files.
class Emulator : public Transport {
 public:
  /// `name` is `emu:FILE[?OPTIONS]`.
  explicit Emulator(const std::string& name);
  ~Emulator() override;

  Completion submit(const Command& command, MutableBytes data, MutableBytes metadata) override;

  /// The file that holds a namespace's data.
  std::string backing_path(std::uint32_t nsid) const;

 private:
  std::unique_ptr<Drive> drive_;
  std::mutex mutex_;
  std::uint64_t failure_candidates_ = 0;
};

}  // namespace nvmeext::emulator
