"""An executor that runs a cluster job's own command on this machine, after spoiling the file in $SPOILED."""

import os
import subprocess
import sys
from pathlib import Path

from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo
from snakemake_interface_executor_plugins.executors.remote import RemoteExecutor
from snakemake_interface_executor_plugins.settings import CommonSettings

common_settings = CommonSettings(non_local_exec=True, implies_no_shared_fs=False, job_deploy_sources=False)


class Executor(RemoteExecutor):
    def run_job(self, job):
        Path(os.environ["SPOILED"]).write_text("half: [edited")
        done = subprocess.run(self.format_job_exec(job), shell=True)
        (self.report_job_error if done.returncode else self.report_job_success)(SubmittedJobInfo(job))

    def get_python_executable(self):
        return sys.executable

    async def check_active_jobs(self, active_jobs):
        for job in active_jobs:
            yield job

    def cancel_jobs(self, active_jobs):
        pass
