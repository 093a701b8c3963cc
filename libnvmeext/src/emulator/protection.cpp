#include "emulator/protection.hpp"

#include "base/zero.hpp"

namespace nvmeext::emulator {
namespace {

/// The CRC of a guard of 2, 4 or 8 bytes, a bit at a time. The wider two are reflected and inverted.
std::uint64_t guard_of(std::uint64_t width, Bytes data, Bytes metadata) {
  const std::uint64_t ones = UINT64_MAX >> (64 - 8 * width);
  const std::uint64_t reflected = width == 4 ? 0x82f63b78 : 0x9a6c9329ac4bc9b5;
  std::uint64_t crc = width == 2 ? 0 : ones;
  for (const Bytes part : {data, metadata}) {
    for (const std::uint64_t byte : part) {
      crc ^= width == 2 ? byte << 8U : byte;
      for (int i = 0; i < 8; ++i) {
        crc = width == 2 ? crc << 1U ^ (crc >> 15U) * 0x18bb7 : crc >> 1U ^ (crc & 1U) * reflected;
      }
    }
  }
  return width == 2 ? crc : crc ^ ones;
}

std::uint64_t get(Bytes field) {
  std::uint64_t value = 0;
  for (const std::uint8_t byte : field) {
    value = value << 8U | byte;
  }
  return value;
}

void set(MutableBytes field, std::uint64_t value) {
  for (std::size_t i = field.size(); i-- > 0; value >>= 8U) {
    field[i] = static_cast<std::uint8_t>(value);
  }
}

}  // namespace

void protect(const Settings& settings, Format format, const Command& command, bool generate, Bytes data,
             MutableBytes metadata, std::uint64_t skipped) {
  const std::size_t reference_bytes = format.guard_bytes == 2 ? 4 : format.guard_bytes == 4 ? 8 : 6;
  const std::uint64_t mask = UINT64_MAX >> (64 - 8 * reference_bytes);
  const std::uint64_t first_tag = (std::uint64_t{command.cdw3} << 32U | command.cdw14) & mask;
  const std::uint64_t slba = std::uint64_t{command.cdw11} << 32U | command.cdw10;
  require(!bit(command.cdw12, 26) || settings.pi == 2 || (settings.pi == 1 && first_tag == (slba & mask)),
          0x4181);

  for (std::uint64_t i = 0; i < data.size() / format.block_size; ++i) {
    const MutableBytes own = metadata.subspan(i * format.metadata_size, format.metadata_size);
    const MutableBytes pi = own.subspan(format.pi_start(settings), format.pi_bytes());
    const MutableBytes guard = pi.first(format.guard_bytes);
    const MutableBytes application = pi.subspan(guard.size(), 2);
    const MutableBytes reference = pi.last(reference_bytes);
    const std::uint64_t tag = (first_tag + (settings.pi == 3 ? 0 : skipped + i)) & mask;
    const auto crc = [&] {
      return guard_of(guard.size(), data.subspan(i * format.block_size, format.block_size),
                      own.first(format.pi_start(settings)));
    };
    if (generate) {
      fill(pi, 0);
      set(guard, crc());
      set(application, command.cdw15);
      set(reference, tag);
    } else if (get(application) != 0xffff || (settings.pi == 3 && get(reference) != mask)) {
      require(!bit(command.cdw12, 28) || get(guard) == crc(), 0x4282);
      require(!bit(command.cdw12, 27) || ((get(application) ^ command.cdw15) & command.cdw15 >> 16U) == 0,
              0x4283);
      require(!bit(command.cdw12, 26) || get(reference) == tag, 0x4284);
    }
  }
}

}  // namespace nvmeext::emulator
