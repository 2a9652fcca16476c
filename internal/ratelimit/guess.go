package ratelimit

import (
	"context"
	"errors"
	"time"

	"keymaker/internal/peer"
	"keymaker/storage"
)

var (
	guessesFromHost          = Rule{"guess from host", 60, 10 * time.Second}
	guessesAtAccountFromHost = Rule{"guess at account from host", 10, 2 * time.Minute}
	guessesAtAccount         = Rule{"guess at account", 30, time.Minute}
	guessesAtBesiegedAccount = Rule{"guess at besieged account", 3, 30 * time.Minute}
)

// Guess is an attempt at a secret that has been paid for.
type Guess struct {
	limiter *Limiter
	buckets []storage.Bucket
}

// Guess pays for one attempt at an account's secret before it is checked, so that parallel attempts gain nothing.
// The account is a user's ID, or the name that was typed if it is nobody's.
//
// A limit per account alone would let anyone lock its owner out. So when strangers have used that one up,
// an address that the owner is signed in from is exempt, and every other network keeps a few attempts of its own.
func (l *Limiter) Guess(ctx context.Context, account string) (*Guess, error) {
	from := peer.From(ctx)
	own := []storage.Bucket{l.bucket(guessesFromHost, from.Host()), l.bucket(guessesAtAccountFromHost, account+" "+from.Host())}
	guess := &Guess{limiter: l, buckets: append(own[:2:2], l.bucket(guessesAtAccount, account))}
	err := l.take(ctx, guess.buckets...)
	if _, exceeded := errors.AsType[*ExceededError](err); !exceeded {
		return guess, err
	}
	familiar, err := l.Store.SignedInFrom(ctx, account, from.Address())
	if err != nil {
		return nil, err
	}
	guess.buckets = own
	if !familiar {
		guess.buckets = append(guess.buckets, l.bucket(guessesAtBesiegedAccount, account+" "+from.Network()))
	}
	return guess, l.take(ctx, guess.buckets...)
}

// Refund gives the attempt back: only wrong answers count.
func (g *Guess) Refund(ctx context.Context) error {
	if g.limiter.Disabled {
		return nil
	}
	return g.limiter.Store.Transact(ctx, func(tx *storage.Store) error {
		for _, bucket := range g.buckets {
			if err := tx.ReturnToBucket(ctx, bucket); err != nil {
				return err
			}
		}
		return nil
	})
}
