#include <bit>

#include "base/hash.hpp"
#include "base/zero.hpp"
#include "emulator/drive.hpp"

namespace nvmeext::emulator {
namespace {

template <typename T>
void put(MutableBytes page, std::size_t offset, std::uint64_t value) {
  store_le<T>(page, offset, static_cast<T>(value));
}

void put_text(MutableBytes field, std::string_view text, std::uint8_t padding) {
  fill(field, padding);
  copy_bytes(bytes_of(text.substr(0, field.size())), field);
}

void controller_page(const Drive& drive, MutableBytes page) {
  const Settings& settings = drive.settings;
  put_text(page.subspan(4, 20), drive.serial, ' ');
  put_text(page.subspan(24, 40), settings.model, ' ');
  put_text(page.subspan(64, 8), "1.0", ' ');
  page[76] = settings.vfs != 0 ? 0x02 : 0;  // CMIC
  put<std::uint8_t>(page, 77, settings.mdts);
  put<std::uint16_t>(page, 78, settings.controller_id);
  put<std::uint32_t>(page, 80,
                     drive.version >= 0x10200   ? drive.version
                     : drive.version == 0x10100 ? 0x10100
                                                : 0);
  put<std::uint32_t>(page, 92, settings.glss << 13U);  // OAES
  // CTRATT: namespace granularity, and extended formats
  put<std::uint32_t>(
      page, 96,
      (settings.capacity != 0 ? 0x80 : 0) | (settings.guard != "16" || settings.qualified != 0 ? 0x8000 : 0));
  for (std::size_t i = 0; i < 3; ++i) {
    put<std::uint16_t>(page, 128 + 2 * i, settings.crdt * (i + 1));
  }
  page[111] = 1;  // CNTRLTYPE
  put<std::uint16_t>(page, 256,
                     (settings.capacity != 0 ? 0x08 : 0) | (settings.vfs != 0 ? 0x80 : 0) |
                         settings.glss << 9U | settings.self_test << 4U);
  page[261] = 0x04;  // LPA: log pages take an offset
  put<std::uint8_t>(page, 262, settings.error_entries - 1);
  put<std::uint16_t>(page, 266, 358);  // WCTEMP
  put<std::uint16_t>(page, 268, 368);  // CCTEMP
  put<std::uint64_t>(page, 280, settings.capacity);
  put<std::uint64_t>(page, 296, drive.unallocated_bytes());
  page[512] = 0x66;  // SQES
  page[513] = 0x44;  // CQES
  put<std::uint32_t>(
      page, 516,
      drive.version >= 0x10100 ? drive.nn : std::min<std::uint64_t>(drive.nn, drive.namespaces.size() + 1));
  put<std::uint16_t>(
      page, 520,
      (settings.write_zeroes == "off" ? 0 : 0x08) | settings.dsm << 2U | settings.verify << 7U);  // ONCS
  page[525] = 1;                                                                                  // VWC
  put_text(page.subspan(768, 256), "nqn.2026-12.invalid.nvmeext:" + drive.serial, 0);
}

Hash128 nguid(const Drive& drive, std::uint32_t nsid) { return hash128(bytes_of(drive.serial), nsid); }

void formats_page(const Drive& drive, MutableBytes page) {
  put<std::uint8_t>(page, 25, drive.formats.size() - 1);
  page[27] = drive.settings.metadata_size != 0 ? 0x03 : 0;  // MC
  page[28] = drive.settings.pi != 0 ? 0x1f : 0;             // DPC
  for (std::size_t i = 0; i < drive.formats.size(); ++i) {
    put<std::uint16_t>(page, 128 + 4 * i, drive.formats[i].metadata_size);
    put<std::uint8_t>(page, 130 + 4 * i, std::countr_zero(drive.formats[i].block_size));
  }
}

void extended_formats_page(const Drive& drive, MutableBytes page) {
  const bool qualified = drive.settings.qualified != 0;
  page[8] = (drive.settings.guard != "16" ? 0x05 : 0) | (qualified ? 0x08 : 0);  // PIC
  for (std::size_t i = 0; i < drive.formats.size(); ++i) {
    const std::uint64_t pif = drive.formats[i].guard_bytes / 4;
    // The 32-bit guard cannot do without a storage tag.
    const std::uint64_t sts = pif == 1 ? 16 : 0;
    put<std::uint32_t>(page, 12 + 4 * i, sts | (qualified ? 0x180 | pif << 9U : pif << 7U));
  }
}

void namespace_page(const Drive& drive, std::uint32_t nsid, MutableBytes page) {
  const Settings& settings = drive.settings;
  const Namespace& space = drive.namespaces.at(nsid);
  const Format format = drive.formats[space.format];
  const auto file = path_status(drive.backing_path(nsid));
  const std::uint64_t used = file ? static_cast<std::uint64_t>(file->st_blocks) * 512 / format.block_size : 0;
  const bool has_metadata = format.metadata_size != 0;
  formats_page(drive, page);
  put<std::uint64_t>(page, 0, space.blocks);
  const std::uint64_t ncap =
      nsid == 1 && settings.ncap != 0 ? std::min(settings.ncap, space.blocks) : space.blocks;
  put<std::uint64_t>(page, 8, ncap);
  put<std::uint64_t>(page, 16, settings.nuse != 0 ? std::min(used, ncap) : ncap);
  page[24] = settings.dae != 0 || settings.dulbe != 0 ? 0x04 : 0;  // NSFEAT: DULBE can be turned on
  page[24] |= ncap < space.blocks ? 0x01 : 0;                      // THINP
  // OPTPERF: NPDG has it, 0's based, or else NPDGL.
  if (settings.free_granularity > 65536) {
    page[24] |= 0x20;
  } else if (settings.free_granularity != 0) {
    page[24] |= 0x10;
    put<std::uint16_t>(page, 68, settings.free_granularity - 1);
  }
  put<std::uint8_t>(page, 26, space.format | (has_metadata ? settings.interleaved << 4U : 0));
  put<std::uint8_t>(page, 29, has_metadata && settings.pi != 0 ? settings.pi | settings.pi_first << 3U : 0);
  page[30] = space.shared && settings.vfs != 0 ? 1 : 0;
  put<std::uint8_t>(page, 33,
                    settings.holes == "zero" ? 0x01 | settings.wzds << 3U
                    : settings.holes == "ff" ? 0x02
                                             : 0);
  put<std::uint64_t>(page, 48, space.blocks * format.block_size);
  put<std::uint8_t>(page, 99, settings.read_only);
  if (settings.nguid != 0) {
    copy_bytes(nguid(drive, nsid), page.subspan(104));
  }
}

void descriptors_page(const Drive& drive, std::uint32_t nsid, MutableBytes page) {
  if (drive.settings.nguid != 0) {
    page[0] = 2;
    page[1] = 16;
    copy_bytes(nguid(drive, nsid), page.subspan(4));
    page = page.subspan(20);
  }
  if (drive.version >= 0x20000 || drive.command_set(nsid) != 0) {
    page[0] = 4;
    page[1] = 1;
    page[4] = drive.command_set(nsid);
  }
}

void namespace_list(const Drive& drive, std::uint32_t after, bool only_active, MutableBytes page) {
  require(after < 0xfffffffe, invalid_namespace);
  std::size_t count = 0;
  for (auto entry = drive.namespaces.upper_bound(after); entry != drive.namespaces.end() && count < 1024;
       ++entry) {
    if (!only_active || drive.is_active(entry->first)) {
      put<std::uint32_t>(page, 4 * count++, entry->first);
    }
  }
}

void controller_list(const std::set<std::uint64_t>& all, std::uint64_t least, MutableBytes page) {
  std::size_t count = 0;
  for (auto entry = all.lower_bound(least); entry != all.end() && count < 2047; ++entry) {
    put<std::uint16_t>(page, 2 * ++count, *entry);
  }
  put<std::uint16_t>(page, 0, count);
}

std::set<std::uint64_t> all_controllers(const Drive& drive) {
  std::set<std::uint64_t> all{drive.settings.controller_id};
  for (const auto& entry : drive.secondaries) {
    all.insert(entry.first);
  }
  return all;
}

void primary_capabilities(const Drive& drive, MutableBytes page) {
  put<std::uint16_t>(page, 0, drive.settings.controller_id);
  page[4] = 0x03;
  for (std::size_t type = 0; type < 2; ++type) {
    const MutableBytes part = page.subspan(32 + 32 * type);
    put<std::uint32_t>(part, 0, drive.flexible_total(type));
    put<std::uint32_t>(part, 4, drive.flexible_assigned(type));
    put<std::uint16_t>(part, 8, drive.primary_resources.at(type));
    put<std::uint16_t>(part, 10, 2);
    put<std::uint16_t>(part, 12, Drive::most_per_secondary.at(type));
    put<std::uint16_t>(part, 14, 1);
  }
}

void secondary_list(const Drive& drive, std::uint64_t least, MutableBytes page) {
  auto entry = drive.secondaries.lower_bound(least);
  for (; entry != drive.secondaries.end() && page[0] < 127; ++entry) {
    const MutableBytes item = page.subspan(32 + 32 * std::size_t{page[0]++});
    put<std::uint16_t>(item, 0, entry->first);
    put<std::uint16_t>(item, 2, drive.settings.controller_id);
    item[4] = entry->second.online ? 1 : 0;
    put<std::uint16_t>(item, 8, drive.settings.vf_numbers * drive.vf_number(entry->first));
    put<std::uint16_t>(item, 10, entry->second.resources[0]);
    put<std::uint16_t>(item, 12, entry->second.resources[1]);
  }
}

/// The version that brought a CNS value.
std::uint32_t first_version(std::uint32_t cns) {
  switch (cns) {
    case 0x00:
    case 0x01: return 0x10000;
    case 0x02: return 0x10100;
    case 0x05:
    case 0x06:
    case 0x08: return 0x20000;
    default: return 0x10300;
  }
}

}  // namespace

std::uint32_t identify(Drive& drive, const Request& request) {
  const Settings& settings = drive.settings;
  const std::uint32_t nsid = request.command.nsid;
  const std::uint32_t cntid = request.command.cdw10 >> 16U;
  // CNS was one bit wide in 1.0 and two in 1.1, and old drives ignore the rest.
  const std::uint32_t cns = request.command.cdw10 & (drive.version >= 0x10200   ? 0xffU
                                                     : drive.version == 0x10100 ? 3U
                                                                                : 1U);
  const MutableBytes page = request.data;
  require(page.size() == 4096 && drive.version >= first_version(cns));
  require((cns != 0x05 && cns != 0x06) || request.command.cdw11 >> 24U == 0);
  require(cns < 0x10 || cns > 0x13 || settings.management_pages != 0);
  fill(page, 0);

  if (cns == 0x05 && nsid == 0xffffffff && settings.capacity != 0) {
    extended_formats_page(drive, page);
    return 0;
  }
  if (cns == 0x00 && nsid == 0xffffffff && settings.capacity != 0) {
    formats_page(drive, page);
    return 0;
  }
  if (cns == 0x00 || cns == 0x05 || cns == 0x08 || cns == 0x11 || cns == 0x12) {
    require(nsid != 0 && nsid <= drive.nn, invalid_namespace);
    if (cns >= 0x11 ? !drive.namespaces.contains(nsid) : !drive.is_active(nsid)) {
      return 0;
    }
    require(cns == 0x08 || cns == 0x12 || drive.command_set(nsid) != 1, 0x412c);
  }
  switch (cns) {
    case 0x00:
    case 0x11: namespace_page(drive, nsid, page); break;
    case 0x01: controller_page(drive, page); break;
    case 0x02:
    case 0x10: namespace_list(drive, nsid, cns == 0x02, page); break;
    case 0x03:
      drive.active(nsid);
      descriptors_page(drive, nsid, page);
      break;
    case 0x05:
      extended_formats_page(drive, page);
      put<std::uint32_t>(page, 268, settings.free_granularity > 65536 ? settings.free_granularity : 0);
      put<std::uint32_t>(page, 292, settings.ralbas * settings.report_granularity * settings.granularity);
      break;
    case 0x06:
      put<std::uint8_t>(page, 1, settings.wzsl);
      put<std::uint16_t>(page, 18, settings.ralbas);
      break;
    case 0x08:
      page[1] = drive.namespaces.at(nsid).shared && settings.vfs != 0 ? 1 : 0;
      put<std::uint8_t>(page, 8, settings.read_only);
      page[14] = 1;  // NSTAT: ready
      break;
    case 0x12: controller_list(drive.namespaces.at(nsid).controllers, cntid, page); break;
    case 0x13: controller_list(all_controllers(drive), cntid, page); break;
    case 0x14:
      require(settings.vfs != 0 && cntid == settings.controller_id);
      primary_capabilities(drive, page);
      break;
    case 0x15:
      require(settings.vfs != 0);
      secondary_list(drive, cntid, page);
      break;
    case 0x16:
      require(settings.capacity != 0);
      put<std::uint64_t>(page, 32, settings.ns_granularity);
      put<std::uint64_t>(page, 40, settings.ns_granularity);
      break;
    default: require(false);
  }
  return 0;
}

}  // namespace nvmeext::emulator
