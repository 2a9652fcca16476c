// Package e2e tests the built binary from the outside, against real Synapse, Chromium and
// client libraries. Its tests need the build tag e2e: run them with "make test-e2e".
package e2e
