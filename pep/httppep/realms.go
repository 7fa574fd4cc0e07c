package httppep

import (
	"context"
	"slices"
	"strings"
	"time"
)

// compareRealms warns where the issuers are not spellings of one provider after
// all. It tries again until it has seen the keys of each.
func (s *keySource) compareRealms(retry time.Duration) {
	var unseen []string
	for _, issuer := range s.config.Issuers {
		issuer = strings.TrimRight(issuer, "/")
		if isHTTP(issuer) && !slices.Contains(unseen, issuer) {
			unseen = append(unseen, issuer)
		}
	}
	if len(unseen) < 2 {
		return
	}
	var first string
	var firstKeys *keySet
	for {
		unseen = slices.DeleteFunc(unseen, func(issuer string) bool {
			keys, err := s.publishedBy(issuer)
			switch {
			case err != nil:
				s.config.Log.Debug("could not compare an issuer's keys with the others'", "issuer", issuer, "error", err)
			case firstKeys == nil:
				first, firstKeys = issuer, keys
			case !keys.sharesAKeyWith(firstKeys):
				s.config.Log.Warn("two issuers have different keys but are trusted as one provider, so one can sign for the other's users; "+
					"keep one in ISSUER and move the other to MORE_ISSUERS", "one", first, "other", issuer)
			}
			return err == nil
		})
		if len(unseen) == 0 {
			return
		}
		select {
		case <-s.life.Done():
			return
		case <-time.After(retry):
		}
	}
}

func (s *keySource) publishedBy(issuer string) (*keySet, error) {
	ctx, cancel := context.WithTimeout(s.life, keyFetchTimeout)
	defer cancel()
	provider, err := discover(ctx, issuer)
	if err != nil {
		return nil, err
	}
	return getKeySet(ctx, provider.JWKSURI)
}
