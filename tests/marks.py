"""Which backends a test runs on. Without a mark, it runs on TensorFlow alone."""

import pytest

every_backend = pytest.mark.backends("tensorflow", "jax", "torch")
jax_only = pytest.mark.backends("jax")
essential = pytest.mark.essential

# Slow cases, most of which repeat what a quicker one checks on another network or path. `make test`
# leaves them out, and `make test-all` runs them.
THOROUGH = (
    r"five_steps_match_the_authors.(seqsleepnet|e2e|stage_transition|multi).*-(plain|gpu)",
    r"five_steps_match_the_authors.(usleep|sleeptransformer)-(plain|gpu|jax)",
    r"five_steps_match_the_authors.(.*to1-.*gpu|(arnn|filterbank_dnn)-jax-gpu|e2e.*-jax)",
    r"(gpu_kernel|no_call_of_cudnn).*SeqSleepNet, (paper|quick)",
    r"a_tuned_path_equals_the_plain_one.*two_normalised_grus",
    r"every_network_scores_the_same_without_tensorflow.(e2e|seqsleepnet|best|u-sleep)",
    r"every_network_adapts_fits_and_saves.(e2e|seqsleepnet|stage-transition|best)",
    r"a_full_size_step.(tsinalis|e2e-deepsleepnet|stage-transition|many-to-one.*)-paper",
    r"(a_full_size_step.seqsleepnet|the_papers_recipes_validate.stage-transition)-paper",
    r"(a_full_size_step|every_network_adapts_fits_and_saves|in_mixed_precision).u-sleep",
    r"mass_goes_through_the_experiments.(seqsleepnet|stage-transition)",
    r"from_edf_files_to_the_report.(seqsleepnet|stage-transition|tbme)",
    r"every_file_comes_back_after_the_cache_is_lost",
    r"kept_outputs_never_stand_in_for_a_training",
    r"a_trained_model_needs_no_cache_and_can_be_tuned.best",
    r"two_commands_share_a_cache_and_an_output",
    r"a_program_that_is_set_to_jax_still_exports",
    r"a_seed_fixes_the_result_whatever_ran_before",
    r"a_dead_worker_costs_only_its_fold",
    r"a_cluster_whose_workers_retire_and_die",
    r"the_example_of_a_researchers_own_model",
    r"a_function_from_a_notebook_reaches_workers",
    r"test_(paper_in_miniature|new_network|two_views)$",
    r"fine_tuning_starts_from_the_weights",
    r"the_authors_checkpoint_says_that_it_cannot_adapt",
    r"a_users_own_model_is_exported_or_clearly_refused",
    r"one_fold_of_the_three_rows",
)
