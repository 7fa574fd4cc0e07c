package rules

import (
	"fmt"
	"hash/maphash"
	"math/bits"
	"sync/atomic"

	"github.com/cedar-policy/cedar-go/types"

	"github.com/zentodo/zentodo/internal/cedar/entity"
	"github.com/zentodo/zentodo/internal/cedar/value"
)

const (
	minCacheSlots = 1 << 10
	maxCacheSlots = 1 << 16
)

// valueCache keeps recently built Cedar values, since building one costs more
// than the decision that reads it. It never holds a decision.
type valueCache struct {
	attributes cache[attributeKey, attribute]
	entities   cache[entity.Entity, types.Entity]
}

type attributeKey struct {
	name  string
	value value.Stored
}

func newValueCache(entities int) *valueCache {
	slots := min(max(8*entities, minCacheSlots), maxCacheSlots)
	return &valueCache{
		attributes: newCache[attributeKey, attribute](slots),
		entities:   newCache[entity.Entity, types.Entity](slots / 4),
	}
}

// attribute converts a stored attribute.
func (c *valueCache) attribute(name string, stored value.Stored) attribute {
	if !stored.IsJSON && stored.Type == nil { // That takes less than finding it.
		return attribute{name: name, value: types.String(stored.Text)}
	}
	slot, cached := c.attributes.find(attributeKey{name, stored})
	if cached != nil {
		return *cached
	}
	built := attribute{name: name, value: stored.Cedar()}
	if err := stored.Misfit(); err != nil {
		built.misfit = fmt.Errorf("for %q, %w", name, err)
	}
	slot.Store(&cacheEntry[attributeKey, attribute]{attributeKey{name, stored}, built})
	return built
}

// entity returns stored.Build(attributes), which must be the same in each call.
func (c *valueCache) entity(stored entity.Entity, attributes []string) types.Entity {
	slot, cached := c.entities.find(stored)
	if cached != nil {
		return *cached
	}
	built := stored.Build(attributes)
	slot.Store(&cacheEntry[entity.Entity, types.Entity]{stored, built})
	return built
}

// cache gives each key one slot, and the newest entry wins it. Unlike an LRU
// list, it takes no lock and writes nothing on a hit.
type cache[K comparable, V any] struct {
	seed  maphash.Seed
	slots []atomic.Pointer[cacheEntry[K, V]]
}

type cacheEntry[K comparable, V any] struct {
	key   K
	value V
}

func newCache[K comparable, V any](slots int) cache[K, V] {
	return cache[K, V]{maphash.MakeSeed(), make([]atomic.Pointer[cacheEntry[K, V]], slots)}
}

// find returns a key's slot, and its value if the slot holds it.
func (c cache[K, V]) find(key K) (*atomic.Pointer[cacheEntry[K, V]], *V) {
	position, _ := bits.Mul64(maphash.Comparable(c.seed, key), uint64(len(c.slots)))
	slot := &c.slots[position]
	if entry := slot.Load(); entry != nil && entry.key == key {
		return slot, &entry.value
	}
	return slot, nil
}
