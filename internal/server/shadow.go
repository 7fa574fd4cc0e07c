package server

import (
	"context"
	"os"

	"github.com/zentodo/zentodo/internal/server/shadow"
	"github.com/zentodo/zentodo/internal/store/factstore"
)

// startShadow starts the second PDP, if there is one, and waits for nothing.
func (s *server) startShadow(ctx context.Context) error {
	dir, remote := s.settings.ShadowPolicyDir, s.settings.ShadowPDP
	if dir == "" && remote.Host == "" {
		return nil
	}
	s.shadow = shadow.New(s.log, s.metrics.ShadowCounter())
	if dir == "" {
		config := s.clientConfig(remote)
		config.Version = s.settings.SpecVersion
		return s.shadow.StartRemote(ctx, config)
	}
	config := s.pdpConfig(os.DirFS(dir), factstore.NewTrial(s.db))
	config.Log = s.log.With("shadow", dir)
	s.shadow.StartFolder(ctx, config)
	return nil
}
