// Features of disk images that QEMU lacks, and for which it gives a bare errno, a crash or a shorter disk.
#pragma once

#include <string>

namespace nvmeext {

/// Fails, naming the feature, if the image has one. `options` open it, for QEMU's --image-opts. Damage is
/// left for QEMU to report.
void reject_unread_features(const std::string& path, const std::string& format, const std::string& options);

}  // namespace nvmeext
