#pragma once

#include "emulator/drive.hpp"

namespace nvmeext::emulator {

/// Does what a command's PRINFO asks for, on blocks whose data and metadata lie apart: with `generate` it
/// makes their protection information, and otherwise checks it. `skipped` blocks of the command come before
/// these.
void protect(const Settings& settings, Format format, const Command& command, bool generate, Bytes data,
             MutableBytes metadata, std::uint64_t skipped = 0);

}  // namespace nvmeext::emulator
