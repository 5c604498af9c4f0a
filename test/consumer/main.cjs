const entries = [require('cmssl'), require('cmssl/classic'), require('cmssl/async'), require('cmssl/cluster')];

require('./trial.mjs')
  .tryAll(...entries)
  .then(console.log);
