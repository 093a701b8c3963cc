#pragma once

#include <sys/random.h>

#include <cstdint>

#include "base/fail.hpp"

namespace nvmeext {

inline std::uint64_t random_number() {
  std::uint64_t value = 0;
  while (getrandom(&value, sizeof value, 0) != sizeof value) {
    if (errno != EINTR) {
      fail_errno(errno, "cannot get random numbers");
    }
  }
  return value;
}

/// A repeatable sequence of well-mixed numbers (SplitMix64).
class Sequence {
 public:
  explicit Sequence(std::uint64_t seed) : state_(seed) {}

  std::uint64_t below(std::uint64_t limit) {
    std::uint64_t value = state_ += 0x9e3779b97f4a7c15;
    value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9;
    value = (value ^ (value >> 27U)) * 0x94d049bb133111eb;
    return (value ^ (value >> 31U)) % limit;
  }

 private:
  std::uint64_t state_;
};

}  // namespace nvmeext
