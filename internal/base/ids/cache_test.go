package ids

import (
	"errors"
	"testing"
)

// kept gets a key, and reports whether the cache already had it.
func kept(t *testing.T, s *Cache[int, int], key, bytes int, failure error) bool {
	t.Helper()
	had := true
	got, err := s.Get(key, func() (int, int, error) {
		had = false
		return -key, bytes, failure
	})
	if got != -key || !had && !errors.Is(err, failure) {
		t.Fatalf("key %d: got %d and %v, want %d and %v", key, got, err, -key, failure)
	}
	return had
}

func TestACacheKeepsOnlyWholeValuesOfAFairSize(t *testing.T) {
	var s Cache[int, int]
	for key, c := range []struct {
		bytes   int
		failure error
		want    bool
	}{{minCachedBytes, nil, true}, {minCachedBytes - 1, nil, false}, {maxCachedBytes + 1, nil, false}, {minCachedBytes, errors.New("cut short"), false}} {
		kept(t, &s, key, c.bytes, c.failure)
		if got := kept(t, &s, key, c.bytes, c.failure); got != c.want {
			t.Errorf("%+v: kept is %v", c, got)
		}
	}
}

func TestAFullCacheDropsWhatWasUsedLongestAgo(t *testing.T) {
	for bytes, room := range map[int]int{minCachedBytes: maxCached, maxCachedBytes / 3: 3} {
		var s Cache[int, int]
		for key := range room {
			kept(t, &s, key, bytes, nil)
		}
		kept(t, &s, 0, bytes, nil)
		kept(t, &s, room, bytes, nil)
		if used, unused := kept(t, &s, 0, bytes, nil), kept(t, &s, 1, bytes, nil); !used || unused {
			t.Errorf("with room for %d: kept the used one %v and the unused one %v, want true and false", room, used, unused)
		}
	}
}
