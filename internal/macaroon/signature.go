package macaroon

import "crypto/sha256"

// signatureOf is the macaroon's chain of HMACs. The library computes the same, but allocates two hashers for each link,
// and that was an eighth of the cost of an introspection. Mint signs with the library, so every test compares the two.
func signatureOf(key, identifier []byte, caveats []string) [sha256.Size]byte {
	var generator [sha256.Size]byte
	copy(generator[:], "macaroons-key-generator")
	signature := link(link(generator, key), identifier)
	for _, caveat := range caveats {
		signature = link(signature, caveat)
	}
	return signature
}

// link is HMAC-SHA256 (RFC 2104), for a key of one hash's length.
func link[Text string | []byte](key [sha256.Size]byte, message Text) [sha256.Size]byte {
	var space [4 * sha256.BlockSize]byte
	padded := func(pad byte) []byte {
		block := space[:sha256.BlockSize]
		clear(block)
		copy(block, key[:])
		for i := range block {
			block[i] ^= pad
		}
		return block
	}
	inner := sha256.Sum256(append(padded(0x36), message...))
	return sha256.Sum256(append(padded(0x5c), inner[:]...))
}
