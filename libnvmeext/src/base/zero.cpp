#include "base/zero.hpp"

#include <cstring>

namespace nvmeext {
namespace {

/// ORs 256 bytes at a time in vectors of the compiler's own, which become SSE2, AVX2 or NEON.
template <typename Vector>
[[gnu::always_inline]] inline bool vectors_are_zero(Bytes data) {
  constexpr std::size_t stride = 256;
  const std::uint8_t* at = data.data();
  std::size_t left = data.size();
  for (; left >= stride; left -= stride, at += stride) {
    Vector sum{};
#pragma GCC unroll 16
    for (std::size_t i = 0; i < stride / sizeof(Vector); ++i) {
      Vector part;
      std::memcpy(&part, at + i * sizeof(Vector), sizeof part);
      sum |= part;
    }
    std::uint64_t any = 0;
#pragma GCC unroll 4
    for (std::size_t i = 0; i < sizeof(Vector) / 8; ++i) {
      any |= sum[i];
    }
    if (any != 0) {
      return false;
    }
  }
  return is_filled_with({at, left}, 0);
}

bool is_zero_128(Bytes data) {
  using Vector = std::uint64_t __attribute__((vector_size(16)));
  return vectors_are_zero<Vector>(data);
}

#ifdef __x86_64__
[[gnu::target("avx2")]] bool is_zero_avx2(Bytes data) {
  using Vector = std::uint64_t __attribute__((vector_size(32)));
  return vectors_are_zero<Vector>(data);
}
#endif

}  // namespace

std::vector<bool (*)(Bytes)> zero_detectors() {
  std::vector<bool (*)(Bytes)> detectors{is_zero_128};
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) {
    detectors.push_back(is_zero_avx2);
  }
#endif
  return detectors;
}

bool is_zero(Bytes data) {
  static const auto best = zero_detectors().back();
  return best(data);
}

bool is_filled_with(Bytes data, std::uint8_t value) {
  return data.empty() ||
         (data[0] == value && std::memcmp(data.data(), data.data() + 1, data.size() - 1) == 0);
}

void fill(MutableBytes data, std::uint8_t value) {
  if (!data.empty()) {
    std::memset(data.data(), value, data.size());
  }
}

}  // namespace nvmeext
