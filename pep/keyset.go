package pep

import (
	"errors"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
)

// keyTypes has the accepted algorithms. None is symmetric, so a public key can
// never serve as an HMAC secret.
var keyTypes = map[jwa.SignatureAlgorithm]jwa.KeyType{
	jwa.RS256: jwa.RSA, jwa.RS384: jwa.RSA, jwa.RS512: jwa.RSA,
	jwa.PS256: jwa.RSA, jwa.PS384: jwa.RSA, jwa.PS512: jwa.RSA,
	jwa.ES256: jwa.EC, jwa.ES384: jwa.EC, jwa.ES512: jwa.EC,
	jwa.EdDSA: jwa.OKP,
}

// keySet is a provider's signing keys at one time.
type keySet struct{ keys []jwk.Key }

// parseKeySet passes over keys that are for encryption or of an unknown kind,
// which providers publish beside their signing keys.
func parseKeySet(document []byte) (*keySet, error) {
	var listed struct {
		Keys []jsontext.Value `json:"keys"`
	}
	if json.Unmarshal(document, &listed) != nil || listed.Keys == nil {
		return nil, errors.New("it is not a JSON Web Key Set")
	}
	set := &keySet{}
	for _, raw := range listed.Keys {
		if key, err := jwk.ParseKey(raw); err == nil && isForSignatures(key) {
			set.keys = append(set.keys, key)
		}
	}
	return set, nil
}

func isForSignatures(key jwk.Key) bool {
	return key.KeyType() != jwa.OctetSeq &&
		(key.KeyUsage() == "" || key.KeyUsage() == string(jwk.ForSignature)) &&
		(len(key.KeyOps()) == 0 || slices.Contains(key.KeyOps(), jwk.KeyOpVerify))
}

func (s *keySet) has(keyID string) bool {
	return keyID != "" && slices.ContainsFunc(s.keys, func(key jwk.Key) bool { return key.KeyID() == keyID })
}

// verify tries each key that fits the token's header. A key need not name its
// algorithm, but one that does is good for no other.
func (s *keySet) verify(token string, header jws.Headers) (payload []byte, ok bool) {
	algorithm := header.Algorithm()
	for _, key := range s.keys {
		fits := key.KeyType() == keyTypes[algorithm] &&
			(header.KeyID() == "" || key.KeyID() == header.KeyID()) &&
			(key.Algorithm().String() == "" || key.Algorithm().String() == algorithm.String())
		if !fits {
			continue
		}
		if payload, err := jws.Verify([]byte(token), jws.WithCompact(), jws.WithKey(algorithm, key)); err == nil {
			return payload, true
		}
	}
	return nil, false
}
