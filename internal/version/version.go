// Package version tells which Keymaker this is.
package version

import "runtime/debug"

// release is set by the linker when a release is built.
var release string

// String returns the release's version, or else what the Go toolchain recorded of the source.
func String() string {
	if release != "" {
		return release
	}
	if build, known := debug.ReadBuildInfo(); known && build.Main.Version != "" && build.Main.Version != "(devel)" {
		return build.Main.Version
	}
	return "development"
}
