package spicedb

import (
	"strings"

	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/zentodo/zentodo/internal/base/invalid"
	"github.com/zentodo/zentodo/internal/rebac/tuple"
)

const (
	// maxCaveatBytes is SpiceDB's default limit on a relationship's caveat, as protobuf.
	maxCaveatBytes = 25_000
	// maxPlainBytes bounds the rest of a relationship: two ids, four names and an expiry.
	maxPlainBytes = 2*maxIDBytes + 512
	// maxBatchBytes leaves room under gRPC's 4 MiB, which holds behind the HTTP API too.
	maxBatchBytes = 3 << 20
)

// encodeSized also bounds a relationship's size as protobuf. It refuses what
// SpiceDB would, since a load hears of that only once it cannot go back.
func encodeSized(s tuple.Stored) (r relationship, size int, err error) {
	r, err = encode(s)
	if err != nil || s.Context == "" {
		return r, maxPlainBytes, err
	}
	var context structpb.Struct
	if err := context.UnmarshalJSON([]byte(s.Context)); err != nil {
		return r, 0, invalid.Request("%.100s: SpiceDB cannot read the caveat's context: %v", s.Relationship.String(), err)
	}
	size = protowire.SizeTag(1) + protowire.SizeBytes(len(s.Caveat)) + protowire.SizeTag(2) + protowire.SizeBytes(proto.Size(&context))
	switch {
	case size > maxCaveatBytes:
		err = invalid.Request("%.100s: SpiceDB counts the caveat and its context as %d bytes of protobuf, and the limit is %d", s.Relationship.String(), size, maxCaveatBytes)
	case strings.Contains(strings.ReplaceAll(s.Context, `\\`, ""), `\u0000`):
		err = invalid.Request("%.100s: the caveat's context has a NUL character, which SpiceDB cannot store in PostgreSQL", s.Relationship.String())
	}
	return r, maxPlainBytes + size, err
}

// firstBatch returns as many of the first updates as fit in one write.
func firstBatch(updates []update) []update {
	size := 0
	for i, u := range updates {
		size += u.size
		if i == MaxUpdates || size > maxBatchBytes {
			return updates[:i]
		}
	}
	return updates
}
