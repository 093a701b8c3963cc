// A parser may reject its input with an Error. Anything else that it throws, or a crash, is a finding.
#pragma once

#include <string>

#include <nvmeext/base/error.hpp>

#include "base/bytes.hpp"

/// Each fuzzer defines this.
void fuzz(nvmeext::Bytes input);

template <typename Parse>
void attempt(Parse parse) {
  try {
    parse();
  } catch (const nvmeext::Error&) {
    // Rejected, as it may be.
  }
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size);
